//! A count of arithmetic done, for attempts that may be given up. Unlike a clock, it ends every run at the same place.

use std::cell::Cell;

thread_local! {
    static LEFT: Cell<Option<usize>> = const { Cell::new(None) };
}

pub(super) fn spend(operations: usize) {
    LEFT.set(LEFT.get().map(|left| left.saturating_sub(operations)));
}

pub(crate) fn is_spent() -> bool {
    LEFT.get() == Some(0)
}

/// The result of `attempt`, which must stay on this thread, unless it took more than `operations`.
pub(crate) fn within<T>(operations: usize, attempt: impl FnOnce() -> Option<T>) -> Option<T> {
    let outer = LEFT.replace(Some(operations));
    let result = attempt().filter(|_| !is_spent());
    LEFT.set(outer);
    result
}
