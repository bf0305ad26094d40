//! A count of the work that a thread has done, for attempts that may be given up. Unlike a clock, it ends every run
//! at the same place. One operation stands for a few rational multiplications.

use std::cell::Cell;

thread_local! {
    static SPENT: Cell<usize> = const { Cell::new(0) };
    static END: Cell<usize> = const { Cell::new(usize::MAX) };
}

pub(crate) fn spend(operations: usize) {
    SPENT.set(SPENT.get().saturating_add(operations));
}

/// Whether the present attempt has had its share.
pub(crate) fn is_spent() -> bool {
    SPENT.get() > END.get()
}

/// Runs `attempt`, which must stay on this thread, with a share of so many operations. Also tells how many it took.
pub(crate) fn within<T>(operations: usize, attempt: impl FnOnce() -> T) -> (T, usize) {
    let start = SPENT.get();
    let outer = END.replace(start.saturating_add(operations));
    let result = attempt();
    END.set(outer);
    (result, SPENT.get() - start)
}
