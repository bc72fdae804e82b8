//! Memory for the kernels to work on.

use bytemuck::Pod;
use memmap2::MmapMut;

const LINE: usize = 64;
const HUGE_PAGE: usize = 2 << 20;

/// Zeroed memory, aligned to a cache line, and on huge pages if it is large.
#[derive(Debug)]
pub struct Storage {
    memory: Memory,
    /// The aligned part.
    bytes: std::ops::Range<usize>,
}

#[derive(Debug)]
enum Memory {
    Heap(Vec<u8>),
    /// With few passes, page faults are much of a solve, and huge pages need 512 times fewer.
    Mapped(MmapMut),
}

impl Storage {
    /// Room for `len` of `T`, or `None` if the system has none.
    pub fn new<T>(len: usize) -> Option<Self> {
        let size = len.checked_mul(size_of::<T>())?;
        let (memory, start) = if size < HUGE_PAGE {
            let heap = vec![0; size + LINE];
            let start = heap.as_ptr().align_offset(LINE);
            (Memory::Heap(heap), start)
        } else {
            let map = MmapMut::map_anon(size.checked_add(2 * HUGE_PAGE)?).ok()?;
            let start = map.as_ptr().align_offset(HUGE_PAGE);
            // Only advice: without it the kernel is slower to fill, and no less right.
            #[cfg(target_os = "linux")]
            let _ = map.advise_range(
                memmap2::Advice::HugePage,
                start,
                (size + HUGE_PAGE / 2) / HUGE_PAGE * HUGE_PAGE,
            );
            (Memory::Mapped(map), start)
        };
        Some(Self { memory, bytes: start..start + size })
    }

    /// The memory, as the type that it was made for.
    pub fn get<T: Pod>(&self) -> &[T] {
        let all: &[u8] = match &self.memory {
            Memory::Heap(heap) => heap,
            Memory::Mapped(map) => map,
        };
        bytemuck::cast_slice(&all[self.bytes.clone()])
    }

    /// As [`get`](Self::get), for writing.
    pub fn get_mut<T: Pod>(&mut self) -> &mut [T] {
        let all: &mut [u8] = match &mut self.memory {
            Memory::Heap(heap) => heap,
            Memory::Mapped(map) => map,
        };
        bytemuck::cast_slice_mut(&mut all[self.bytes.clone()])
    }
}
