//! The C interface. `include/rru.h` documents it, and is the safety contract of every function
//! here: each pointer is null, or valid for what the header says of it.

use crate::error::caught;
use crate::{Engine, Error, FromValue, Function, Monitor, Program, Result, Value};
use std::cell::RefCell;
use std::ffi::{CStr, CString, c_char, c_int};
use std::mem::MaybeUninit;
use std::time::Duration;

const OK: c_int = 0;
const FALSE: c_int = 1;

/// A pointer to a pointer that the caller wants filled in.
type Out<'a, T> = Option<&'a mut MaybeUninit<T>>;

thread_local! {
    static LAST_ERROR: RefCell<CString> = RefCell::default();
}

/// Turns an outcome, or a panic, into a status. `None` is failure.
fn status(work: impl FnOnce() -> Result<Option<()>>) -> c_int {
    match caught(|| work().map_err(|error| error.0)) {
        Ok(Some(())) => OK,
        Ok(None) => FALSE,
        Err(error) => {
            let _ = LAST_ERROR.try_with(|last| last.replace(c_string(error.to_string())));
            error.kind().status().into()
        }
    }
}

/// Stores what `make` gives, or null.
fn produce<T>(out: Out<Option<Box<T>>>, make: impl FnOnce() -> Result<T>) -> c_int {
    status(|| {
        let out = required(out, "the pointer for the result")?.write(None);
        *out = Some(Box::new(make()?));
        Ok(Some(()))
    })
}

fn required<T>(pointer: Option<T>, what: &str) -> Result<T> {
    pointer.ok_or_else(|| Error::request(format!("{what} is NULL")))
}

fn c_string(text: String) -> CString {
    CString::new(text.replace('\0', "\\0\\")).unwrap_or_default()
}

unsafe fn bytes<'a>(string: *const c_char, what: &str) -> Result<&'a [u8]> {
    // SAFETY: a string that is not null ends in NUL, and outlives the call.
    required((!string.is_null()).then(|| unsafe { CStr::from_ptr(string) }.to_bytes()), what)
}

unsafe fn text<'a>(string: *const c_char, what: &str) -> Result<&'a str> {
    // SAFETY: the caller's contract is the same.
    let bytes = unsafe { bytes(string, what) }?;
    str::from_utf8(bytes).map_err(|_| Error::request(format!("{what} is not UTF-8")))
}

fn engine(seconds: f64, memory_bytes: usize) -> Result<Engine> {
    let mut builder = Engine::builder();
    if seconds.is_nan() || seconds < 0.0 {
        return Err(Error::request(format!("the time limit {seconds} is not 0 or more seconds")));
    } else if seconds > 0.0 {
        builder = builder.time_limit(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX));
    }
    if memory_bytes > 0 { builder.memory_limit(memory_bytes) } else { builder }.build()
}

#[unsafe(no_mangle)]
extern "C" fn rru_last_error() -> *const c_char {
    LAST_ERROR.try_with(|last| last.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

#[unsafe(no_mangle)]
unsafe extern "C" fn rru_load(
    source: *const c_char,
    seconds: f64,
    memory_bytes: usize,
    program: Out<Option<Box<Program>>>,
) -> c_int {
    // SAFETY: the header's contract for strings.
    let source = unsafe { bytes(source, "the source") };
    produce(program, || engine(seconds, memory_bytes)?.load("source", source?))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn rru_load_file(
    path: *const c_char,
    seconds: f64,
    memory_bytes: usize,
    program: Out<Option<Box<Program>>>,
) -> c_int {
    // SAFETY: the header's contract for strings.
    let path = unsafe { text(path, "the path") };
    produce(program, || engine(seconds, memory_bytes)?.load_file(path?))
}

#[unsafe(no_mangle)]
extern "C" fn rru_program_free(_program: Option<Box<Program>>) {}

#[unsafe(no_mangle)]
unsafe extern "C" fn rru_query(
    program: Option<&Program>,
    goals: *const c_char,
    monitor: Option<&Monitor>,
    answer: Out<*mut c_char>,
) -> c_int {
    // SAFETY: the header's contract for strings.
    let goals = unsafe { bytes(goals, "the query") };
    status(|| {
        let answer = required(answer, "the pointer for the answer")?.write(std::ptr::null_mut());
        let program = required(program, "the program")?;
        let query = program.query(goals?)?;
        let Some(values) =
            query.function().call_counted(query.inputs().iter().cloned(), monitor)?
        else {
            return Ok(None);
        };
        let mut lines = Vec::new();
        for (name, value) in query.variables().iter().zip(values) {
            lines.push(format!("{name} = {}", program.write_under(&Value(value), monitor)?));
        }
        let lines = if lines.is_empty() { "true".into() } else { lines.join("\n") };
        *answer = c_string(lines).into_raw();
        Ok(Some(()))
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn rru_string_free(string: *mut c_char) {
    if !string.is_null() {
        // SAFETY: the string came from `CString::into_raw` in `rru_query`, and is freed once.
        drop(unsafe { CString::from_raw(string) });
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn rru_function_new(
    program: Option<&Program>,
    name: *const c_char,
    inputs: usize,
    function: Out<Option<Box<Function>>>,
) -> c_int {
    // SAFETY: the header's contract for strings.
    let name = unsafe { text(name, "the name") };
    produce(function, || required(program, "the program")?.function(name?, inputs))
}

#[unsafe(no_mangle)]
extern "C" fn rru_function_free(_function: Option<Box<Function>>) {}

/// The two arrays may overlap, so they are never borrowed.
unsafe fn call_words<T: FromValue + Into<Value>>(
    function: Option<&Function>,
    (inputs, input_count): (*const T, usize),
    (outputs, output_count): (*mut T, usize),
    monitor: Option<&Monitor>,
) -> c_int {
    status(|| {
        let function = required(function, "the function")?;
        function.check_counts(input_count, output_count)?;
        if (inputs.is_null() && input_count > 0) || (outputs.is_null() && output_count > 0) {
            return Err(Error::request("an array of inputs or outputs is NULL"));
        }
        // SAFETY: the array is not null, and has `input_count` elements.
        let inputs = (0..input_count).map(|index| unsafe { inputs.add(index).read() }.into());
        let Some(values) = function.call_counted(inputs, monitor)? else { return Ok(None) };
        for (index, value) in values.into_iter().enumerate() {
            let word = T::from_value(Value(value))?;
            // SAFETY: the array is not null, and has room for each of the function's outputs.
            unsafe { outputs.add(index).write(word) };
        }
        Ok(Some(()))
    })
}

macro_rules! call_with_words {
    ($($name:ident: $word:ty),*) => {$(
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $name(
            function: Option<&Function>,
            inputs: *const $word,
            input_count: usize,
            outputs: *mut $word,
            output_count: usize,
            monitor: Option<&Monitor>,
        ) -> c_int {
            // SAFETY: the header's contract for arrays.
            unsafe { call_words(function, (inputs, input_count), (outputs, output_count), monitor) }
        }
    )*};
}
call_with_words!(rru_call_i64: i64, rru_call_u64: u64);

#[unsafe(no_mangle)]
extern "C" fn rru_monitor_new() -> Box<Monitor> {
    Box::default()
}

#[unsafe(no_mangle)]
extern "C" fn rru_monitor_cancel(monitor: Option<&Monitor>) {
    monitor.inspect(|monitor| monitor.cancel());
}

#[unsafe(no_mangle)]
extern "C" fn rru_monitor_free(_monitor: Option<Box<Monitor>>) {}
