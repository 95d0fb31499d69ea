//! Work space that tasks borrow in turn.

use super::locks::locked;
use std::sync::Mutex;

/// Makes a work space only when all others are in use. A task that holds one must not fork,
/// or its thread could start another task: that keeps their number at that of the threads.
pub struct Scratch<'a, S> {
    idle: Mutex<Vec<S>>,
    make: Box<dyn Fn() -> S + Send + Sync + 'a>,
}

impl<'a, S> Scratch<'a, S> {
    pub fn new(make: impl Fn() -> S + Send + Sync + 'a) -> Self {
        Self { idle: Mutex::new(Vec::new()), make: Box::new(make) }
    }

    pub fn with<R>(&self, work: impl FnOnce(&mut S) -> R) -> R {
        let idle = locked(&self.idle).pop();
        let mut space = idle.unwrap_or_else(&self.make);
        let result = work(&mut space);
        locked(&self.idle).push(space);
        result
    }
}
