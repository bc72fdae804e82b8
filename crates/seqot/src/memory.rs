//! The memory that a solve may take, where the caller sets no limit.

use std::borrow::Cow;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use seqot_core::{Problem, Settings};
use sysinfo::{MemoryRefreshKind, System};

/// With fewer costs, kernels take under 32 MB, and asking the system would take a noticeable part of
/// the solve.
const MANY_COSTS: usize = 4_000_000;
/// With fewer nodes, even a full factor takes under 64 MB.
const MANY_NODES: usize = 4_000;

pub(crate) fn limited<'s>(problems: &[Problem<'_>], settings: &'s Settings) -> Cow<'s, Settings> {
    limited_to(problems, settings, recent_safe_memory)
}

/// [`safe_memory`], which a loop of short solves need not ask for each time.
fn recent_safe_memory() -> usize {
    /// Asking takes a hundredth of this, in which little memory can be filled.
    const RECENT: Duration = Duration::from_millis(40);
    static LAST: Mutex<Option<(Instant, usize)>> = Mutex::new(None);
    // A child of a fork may find it locked for ever.
    let Ok(mut last) = LAST.try_lock() else { return safe_memory() };
    match *last {
        Some((asked, bytes)) if asked.elapsed() < RECENT => bytes,
        _ => last.insert((Instant::now(), safe_memory())).1,
    }
}

/// `settings`, with these `bytes` as their limit if they have none and the problems need one.
pub(crate) fn limited_to<'s>(
    problems: &[Problem<'_>],
    settings: &'s Settings,
    bytes: impl FnOnce() -> usize,
) -> Cow<'s, Settings> {
    let legs = problems.iter().flat_map(Problem::legs);
    let costs = legs.map(|leg| leg.cost().entries()).fold(0, usize::saturating_add);
    let is_wide = |problem: &Problem<'_>| problem.layer_sizes().sum::<usize>() >= MANY_NODES;
    if costs < MANY_COSTS && !problems.iter().any(is_wide) {
        return Cow::Borrowed(settings);
    }
    Cow::Owned(settings.clone().default_memory_limit(bytes))
}

/// Three fifths of what the process can still get. The rest is for vectors, results and other programs.
pub(crate) fn safe_memory() -> usize {
    let Ok(mut system) = System::new() else { return usize::MAX };
    system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
    // A total of zero is what a system reports when it does not know.
    let of_machine = (system.total_memory() > 0).then(|| system.available_memory());
    #[cfg(target_os = "linux")]
    let free = Some(linux::free_memory(of_machine, &mut system));
    #[cfg(not(target_os = "linux"))]
    let free = of_machine;
    free.and_then(|bytes| (bytes / 5 * 3).try_into().ok()).unwrap_or(usize::MAX)
}

#[cfg(target_os = "linux")]
mod linux {
    use rustix::process::{Resource, getrlimit};
    use sysinfo::{CGroupLimits, ProcessRefreshKind, ProcessesToUpdate, System};

    /// The least that the machine, the cgroups and `ulimit` leave.
    pub fn free_memory(of_machine: Option<u64>, system: &mut System) -> u64 {
        let limits = [
            // The root's limit is that of a container, which may hide the path of the process.
            system.cgroup_limits().map(left_in),
            own_cgroup(system).map(left_in),
            left_under(Resource::As, "VmSize:"),
            left_under(Resource::Data, "VmData:"),
        ];
        limits.into_iter().flatten().fold(of_machine.unwrap_or_else(without_meminfo), u64::min)
    }

    /// The system call counts cached files as used, so half of the machine is taken to be free.
    fn without_meminfo() -> u64 {
        let machine = rustix::system::sysinfo();
        (machine.totalram as f64 * f64::from(machine.mem_unit) / 2.0) as u64
    }

    /// The tightest limit of this process's cgroup and of those above it.
    fn own_cgroup(system: &mut System) -> Option<CGroupLimits> {
        let pid = sysinfo::get_current_pid().ok()?;
        let nothing = ProcessRefreshKind::nothing().without_tasks();
        system.refresh_processes_specifics(ProcessesToUpdate::Some(&[pid]), false, nothing);
        system.process(pid)?.cgroup_limits()
    }

    /// Not `free_memory`, which counts cached files as used.
    fn left_in(cgroup: CGroupLimits) -> u64 {
        cgroup.total_memory.saturating_sub(cgroup.rss)
    }

    /// What is left of a `ulimit`, whose use is this `field` of the process's status.
    fn left_under(resource: Resource, field: &str) -> Option<u64> {
        let limit = getrlimit(resource).current?;
        let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
        let value = status.lines().find_map(|line| line.strip_prefix(field));
        let kibibytes = value.and_then(|value| value.split_whitespace().next()?.parse().ok());
        Some(limit.saturating_sub(1024 * kibibytes.unwrap_or(0_u64)))
    }

    #[test]
    fn a_machine_that_does_not_say_what_is_free_still_sets_a_limit() {
        let mut system = System::new().unwrap();
        let free = free_memory(None, &mut system);
        system.refresh_memory();
        assert!((1..system.total_memory()).contains(&free), "{free}");
    }
}
