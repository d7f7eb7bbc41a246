//! The default memory limit, from what the machine lets this process have.

use crate::system::{allocation_limit, physical_memory};
use rru_ir::sync::LazyLock;
use std::fs::File;
use std::io::Read;
use std::path::Path;

const MAX_DEFAULT: usize = 3 << 30;

/// A third of what there is, because the process may take twice the limit.
pub fn default_memory_limit() -> usize {
    static LIMIT: LazyLock<usize> = LazyLock::new(|| {
        // Only Linux has control groups. Elsewhere there is no such file.
        let memberships = read_text(Path::new("/proc/self/cgroup")).unwrap_or_default();
        let group = cgroup_limit(&memberships, Path::new("/sys/fs/cgroup"));
        [physical_memory(), group]
            .into_iter()
            .flatten()
            .map(|bytes| bytes / 3)
            .fold(MAX_DEFAULT, usize::min)
    });
    highest_memory_limit().min(*LIMIT)
}

/// Beyond `ulimit` an allocation fails, and that would abort the host.
pub fn highest_memory_limit() -> usize {
    match allocation_limit() {
        bytes if bytes >= isize::MAX as usize => usize::MAX,
        bytes => bytes / 3,
    }
}

/// The kernel's files have no size, so `read_to_string` alone would take many small reads.
fn read_text(path: &Path) -> Option<String> {
    let mut text = String::with_capacity(4096);
    File::open(path).ok()?.take(1 << 20).read_to_string(&mut text).ok()?;
    Some(text)
}

/// The lowest limit of this process's control groups and their ancestors, in version 2 or 1.
fn cgroup_limit(memberships: &str, mount: &Path) -> Option<usize> {
    let groups = memberships.lines().filter_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(":/")?;
        match controllers {
            "" => Some(("", group, "memory.max")),
            "memory" => Some(("memory", group, "memory.limit_in_bytes")),
            _ => None,
        }
    });
    let files = groups.flat_map(|(folder, group, file)| {
        Path::new(group).ancestors().map(move |group| mount.join(folder).join(group).join(file))
    });
    files.filter_map(|file| read_text(&file)?.trim().parse().ok()).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_ancestors_cgroup_limit_counts() {
        let mount = std::env::temp_dir().join(format!("rru-cgroup-{}", std::process::id()));
        std::fs::create_dir_all(mount.join("outer/inner")).unwrap();
        std::fs::write(mount.join("outer/memory.max"), "1000\n").unwrap();
        std::fs::write(mount.join("outer/inner/memory.max"), "max\n").unwrap();
        let limit = cgroup_limit("3:cpu:/other\n0::/outer/inner\n", &mount);
        std::fs::remove_dir_all(mount).unwrap();
        assert_eq!(limit, Some(1000));
    }
}
