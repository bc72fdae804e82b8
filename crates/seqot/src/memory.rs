//! The memory that a solve may take, where the caller sets no limit.

use std::borrow::Cow;

use seqot_core::{Problem, Settings};
use sysinfo::{MemoryRefreshKind, RefreshKind, System};

/// Below this many costs, asking the system would take a noticeable part of the solve.
const SMALL: usize = 4_000_000;

pub(crate) fn limited<'s>(problems: &[Problem<'_>], settings: &'s Settings) -> Cow<'s, Settings> {
    match problems
        .iter()
        .flat_map(Problem::legs)
        .fold(0_usize, |sum, leg| sum.saturating_add(leg.cost().entries()))
    {
        ..SMALL => Cow::Borrowed(settings),
        _ => Cow::Owned(settings.clone().default_memory_limit(safe_memory)),
    }
}

/// Three fifths of the bytes that the machine, and the cgroup if there is one, can still give.
fn safe_memory() -> usize {
    let system = System::new_with_specifics(
        RefreshKind::nothing().with_memory(MemoryRefreshKind::nothing().with_ram()),
    );
    let of_cgroup =
        system.cgroup_limits().map(|cgroup| cgroup.total_memory.saturating_sub(cgroup.rss));
    // Zero is what a system reports when it does not know.
    let known = [Some(system.available_memory()), of_cgroup]
        .into_iter()
        .flatten()
        .filter(|&bytes| bytes > 0);
    known.min().and_then(|bytes| (bytes / 5 * 3).try_into().ok()).unwrap_or(usize::MAX)
}
