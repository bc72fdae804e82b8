//! The allocator of the native module.
//!
//! The system's returns freed pages between two calls, and is slow to free what another thread has
//! allocated. That is a third of a short solve, so mimalloc takes all but the largest requests. Those
//! stay with the system, which refuses what the machine cannot hold and takes it back at once.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::Once;

use mimalloc::{MiMalloc, sys};

/// From this many bytes on, the work on an array far outweighs its fresh pages.
const LARGE: usize = 8 << 20;
/// The address space that mimalloc reserves at a time, in KiB. Its own choice of 1 GB would use up a `ulimit -v`.
const RESERVE: std::ffi::c_long = 32 << 10;

struct BySize;

fn mimalloc() -> MiMalloc {
    static PREPARED: Once = Once::new();
    PREPARED.call_once(|| mimalloc::option_set(sys::mi_option_arena_reserve, RESERVE));
    MiMalloc
}

#[global_allocator]
static ALLOCATOR: BySize = BySize;

// SAFETY: each call goes to an allocator with the same contract. A block's size chooses that
// allocator, and callers pass the same size when they resize or free the block.
unsafe impl GlobalAlloc for BySize {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        unsafe {
            if layout.size() < LARGE { mimalloc().alloc(layout) } else { System.alloc(layout) }
        }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        unsafe {
            match layout.size() < LARGE {
                true => mimalloc().alloc_zeroed(layout),
                false => System.alloc_zeroed(layout),
            }
        }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe {
            match layout.size() < LARGE {
                true => MiMalloc.dealloc(block, layout),
                false => System.dealloc(block, layout),
            }
        }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as above. The caller vouches for `size` with this alignment, and a block that changes
        // its allocator is copied to a new one that has room for the shorter of the two.
        unsafe {
            match (layout.size() < LARGE, size < LARGE) {
                (true, true) => MiMalloc.realloc(block, layout, size),
                (false, false) => System.realloc(block, layout, size),
                _ => {
                    let moved = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
                    if !moved.is_null() {
                        moved.copy_from_nonoverlapping(block, layout.size().min(size));
                        self.dealloc(block, layout);
                    }
                    moved
                }
            }
        }
    }
}
