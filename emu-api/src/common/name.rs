//! Debug names, and locks that outlive a panic.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Locks a mutex. A panic in a user's closure must not take the device's diagnostics with it.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// An object's name in messages: the one it was given, or else its kind and number.
#[derive(Debug)]
pub(crate) struct Name {
    pub kind: &'static str,
    pub number: usize,
    given: Mutex<Option<Arc<str>>>,
}

impl Name {
    pub fn new(kind: &'static str, number: usize) -> Self {
        Self { kind, number, given: Mutex::new(None) }
    }

    pub fn set(&self, name: impl Into<Arc<str>>) {
        *lock(&self.given) = Some(name.into());
    }

    pub fn given(&self) -> Option<Arc<str>> {
        lock(&self.given).clone()
    }

    pub fn get(&self) -> String {
        self.given().map_or_else(|| format!("{}{}", self.kind, self.number), |given| given.to_string())
    }
}
