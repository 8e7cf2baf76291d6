//! Numbers that stand for the engine's objects, so that any thread of the process can name them in a task.
//!
//! Each object has an owner, and goes when its owner does: an engine owns its jobs, and a job owns what its tasks
//! made until the caller moves it to the engine. So a failed job, or a worker that died, leaves nothing behind.

use std::{
    any::Any,
    collections::{BTreeMap, BTreeSet},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use crate::{Error, Job, Result};

pub type Id = u64;
pub type Resource = Arc<dyn Any + Send + Sync>;

/// The owner of engines.
pub const ROOT: Id = 0;

struct Registry {
    last: Id,
    entries: BTreeMap<Id, (Id, Resource)>,
    /// `(owner, id)`
    owned: BTreeSet<(Id, Id)>,
}

static REGISTRY: Mutex<Registry> =
    Mutex::new(Registry { last: ROOT, entries: BTreeMap::new(), owned: BTreeSet::new() });

fn registry() -> MutexGuard<'static, Registry> {
    REGISTRY.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Fails as cancelled if the owner is gone.
pub fn insert(owner: Id, resource: Resource) -> Result<Id> {
    let mut registry = registry();
    if owner != ROOT && !registry.entries.contains_key(&owner) {
        return Err(Error::Cancelled);
    }
    registry.last += 1;
    let id = registry.last;
    registry.entries.insert(id, (owner, resource));
    registry.owned.insert((owner, id));
    Ok(id)
}

/// Fails as cancelled if the object is gone, which happens only after its job or engine has ended.
pub fn get<T: Any + Send + Sync>(id: Id) -> Result<Arc<T>> {
    let resource = registry().entries.get(&id).ok_or(Error::Cancelled)?.1.clone();
    resource.downcast().map_err(|_| Error::internal(format!("object {id} is not a {}", std::any::type_name::<T>())))
}

/// A second id for the same object, under another owner.
pub fn share(id: Id, owner: Id) -> Result<Id> {
    let resource = registry().entries.get(&id).ok_or(Error::Cancelled)?.1.clone();
    insert(owner, resource)
}

/// Forgets an object and all that it owns, and cancels the jobs among them.
pub fn release(id: Id) {
    // Declared first so that it is dropped last: freeing gigabytes must not hold the lock.
    let mut released = Vec::new();
    let mut registry = registry();
    let mut pending = vec![id];
    while let Some(id) = pending.pop() {
        let Some((owner, resource)) = registry.entries.remove(&id) else { continue };
        registry.owned.remove(&(owner, id));
        pending.extend(registry.owned.range((id, 0)..=(id, Id::MAX)).map(|&(_, child)| child));
        if let Some(job) = resource.downcast_ref::<Job>() {
            job.cancel();
        }
        released.push(resource);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_object_goes_with_its_owner_unless_it_was_shared() {
        let engine = insert(ROOT, Arc::new("engine")).unwrap();
        let job = insert(engine, Arc::new("job")).unwrap();
        let output = insert(job, Arc::new(7)).unwrap();
        let kept = share(output, engine).unwrap();

        release(job);

        assert!(get::<i32>(output).is_err());
        assert!(insert(job, Arc::new(8)).is_err());
        assert_eq!(*get::<i32>(kept).unwrap(), 7);
        release(engine);
        assert!(get::<i32>(kept).is_err());
    }
}
