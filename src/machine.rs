//! The default memory limit, from what the machine lets this process have.

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::LazyLock;

const MAX_DEFAULT: u64 = 3 << 30;

/// A third of what there is, because a growing array may briefly exist twice.
pub(crate) fn default_memory_limit() -> usize {
    static LIMIT: LazyLock<u64> = LazyLock::new(|| {
        let read = |path| read_text(Path::new(path)).unwrap_or_default();
        let (memory, limits) = (read("/proc/meminfo"), read("/proc/self/limits"));
        let ceilings = [
            number_after("MemTotal:", &memory).map(|kibibytes| kibibytes << 10),
            number_after("Max address space", &limits),
            number_after("Max data size", &limits),
            cgroup_limit(&read("/proc/self/cgroup"), Path::new("/sys/fs/cgroup")),
        ];
        ceilings.into_iter().flatten().map(|bytes| bytes / 3).fold(MAX_DEFAULT, u64::min)
    });
    usize::try_from(*LIMIT).unwrap_or(usize::MAX)
}

/// The kernel's files have no size, so `read_to_string` alone would take many small reads.
fn read_text(path: &Path) -> Option<String> {
    let mut text = String::with_capacity(4096);
    File::open(path).ok()?.take(1 << 20).read_to_string(&mut text).ok()?;
    Some(text)
}

/// The number that follows a label at the start of a line; none for `unlimited` or `max`.
fn number_after(label: &str, text: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

/// The lowest limit of this process's control groups and their ancestors, in version 2 or 1.
fn cgroup_limit(memberships: &str, mount: &Path) -> Option<u64> {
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
    files.filter_map(|file| number_after("", &read_text(&file)?)).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_soft_limits() {
        let limits =
            "Max data size   unlimited unlimited bytes\nMax address space  4096  8192 bytes";
        assert_eq!(number_after("Max address space", limits), Some(4096));
        assert_eq!(number_after("Max data size", limits), None);
    }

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
