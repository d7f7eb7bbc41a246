//! Mutable arrays: the one kind of value that has an identity.
//!
//! An engine that keeps values in a form of its own [borrows](Array::lend) the elements while it
//! runs. The handle then passes each access on to it, so that all who hold the array see one object.

use super::{Value, dismantle};
use crate::error::Result;
use crate::sync::Mutex;
use std::sync::Arc;

/// A handle. Its clones are the same array, and only they are equal to it.
#[derive(Clone)]
pub struct Array(pub(super) Arc<Mutex<Contents>>);

pub(super) struct Contents {
    /// Empty while there is a borrower.
    pub items: Vec<Value>,
    borrower: Option<Arc<dyn Borrower>>,
    is_changed: bool,
}

/// The elements of one array, in an engine's own form. The only errors are limits.
pub trait Borrower: Send + Sync {
    fn length(&self) -> usize;
    fn get(&self, index: usize) -> Result<Option<Value>>;
    fn set(&self, index: usize, value: &Value) -> Result<bool>;
    fn push(&self, value: &Value) -> Result<()>;
    fn pop(&self) -> Result<Option<Value>>;
}

impl Array {
    /// An array that is no other's alias.
    pub fn new(items: Vec<Value>) -> Array {
        Array(Arc::new(Mutex::new(Contents { items, borrower: None, is_changed: false })))
    }

    /// The same for all aliases, and different from that of any other array that is alive.
    pub fn id(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }

    /// Whether any other handle to the array exists.
    pub fn is_shared(&self) -> bool {
        Arc::strong_count(&self.0) > 1
    }

    /// If not, it has the elements that it was made with.
    pub fn is_changed(&self) -> bool {
        let contents = self.0.lock();
        contents.is_changed || contents.borrower.is_some()
    }

    /// The number of elements.
    pub fn len(&self) -> usize {
        self.access(|own| own.items.len(), |borrower| borrower.length())
    }

    /// Whether it has no element.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The element at an index, if there is one. A borrower's error [unwinds](crate::error::Error::unwind).
    pub fn get(&self, index: usize) -> Option<Value> {
        self.try_get(index).unwrap_or_else(|error| error.unwind())
    }

    /// Gives whether there is such an element. A borrower's error unwinds.
    pub fn set(&self, index: usize, value: Value) -> bool {
        self.try_set(index, &value).unwrap_or_else(|error| error.unwind())
    }

    /// A copy of the elements. A borrower's error unwinds.
    pub fn to_vec(&self) -> Vec<Value> {
        self.try_to_vec().unwrap_or_else(|error| error.unwind())
    }

    /// Drops the elements. An array that reaches itself is freed only after this.
    pub fn clear(&self) {
        let items = std::mem::take(&mut self.0.lock().items);
        drop(items);
    }

    /// Hands the elements over, until [`Array::restore`]. Gives none if they are lent already.
    pub fn lend(&self, borrower: Arc<dyn Borrower>) -> Option<Vec<Value>> {
        let mut contents = self.0.lock();
        if contents.borrower.is_some() {
            return None;
        }
        contents.borrower = Some(borrower);
        Some(std::mem::take(&mut contents.items))
    }

    /// Ends a loan.
    pub fn restore(&self, items: Vec<Value>, is_changed: bool) {
        let mut contents = self.0.lock();
        contents.items = items;
        contents.borrower = None;
        contents.is_changed |= is_changed;
    }

    pub(crate) fn try_get(&self, index: usize) -> Result<Option<Value>> {
        self.access(|own| Ok(own.items.get(index).cloned()), |borrower| borrower.get(index))
    }

    pub(crate) fn try_set(&self, index: usize, value: &Value) -> Result<bool> {
        let set = |own: &mut Contents| {
            let Some(item) = own.items.get_mut(index) else { return Ok(false) };
            item.clone_from(value);
            own.is_changed = true;
            Ok(true)
        };
        self.access(set, |borrower| borrower.set(index, value))
    }

    /// `admit` is asked before the array takes so many more bytes.
    pub(crate) fn try_push(
        &self,
        value: &Value,
        admit: impl FnOnce(usize) -> Result<()>,
    ) -> Result<()> {
        let push = |own: &mut Contents| {
            if own.items.len() == own.items.capacity() {
                admit(size_of_val(&own.items[..]))?;
            }
            own.items.push(value.clone());
            own.is_changed = true;
            Ok(())
        };
        self.access(push, |borrower| borrower.push(value))
    }

    pub(crate) fn try_pop(&self) -> Result<Option<Value>> {
        let pop = |own: &mut Contents| {
            own.is_changed |= !own.items.is_empty();
            Ok(own.items.pop())
        };
        self.access(pop, |borrower| borrower.pop())
    }

    pub(crate) fn try_to_vec(&self) -> Result<Vec<Value>> {
        self.access(
            |own| Ok(own.items.clone()),
            |borrower| (0..).map_while(|index| borrower.get(index).transpose()).collect(),
        )
    }

    /// The borrower runs without the lock, because it may meet this array among the elements.
    fn access<T>(
        &self,
        own: impl FnOnce(&mut Contents) -> T,
        lent: impl FnOnce(&dyn Borrower) -> T,
    ) -> T {
        let mut contents = self.0.lock();
        let Some(borrower) = contents.borrower.clone() else { return own(&mut contents) };
        drop(contents);
        lent(&*borrower)
    }
}

impl Drop for Contents {
    fn drop(&mut self) {
        dismantle(&mut self.items, Value::Nil);
    }
}

impl From<Array> for Value {
    fn from(array: Array) -> Value {
        Value::Array(array)
    }
}
