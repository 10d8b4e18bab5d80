//! Keeps what has been worked out from a file, so that it is worked out once.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub struct Cache<K, V: ?Sized>(Mutex<HashMap<K, Arc<V>>>);

impl<K, V: ?Sized> Default for Cache<K, V> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: Eq + Hash, V: ?Sized> Cache<K, V> {
    fn entries(&self) -> MutexGuard<'_, HashMap<K, Arc<V>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A failure to `load` is not kept.
    pub fn get<E>(&self, key: K, load: impl FnOnce() -> Result<Arc<V>, E>) -> Result<Arc<V>, E> {
        let mut entries = self.entries();
        if let Some(found) = entries.get(&key) {
            return Ok(found.clone());
        }
        Ok(entries.entry(key).or_insert(load()?).clone())
    }

    pub fn clear(&self) {
        self.entries().clear();
    }
}
