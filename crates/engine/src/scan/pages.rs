//! Storage for tables with an entry for every cell.
//!
//! On a large grid, a fifth of a detection's time would go into the system's handling of small
//! pages, which threads cannot share out. So large tables ask for huge pages.

use std::ops::{Deref, DerefMut, Range};

use bytemuck::Pod;
use memmap2::MmapMut;

const HUGE_PAGE: usize = 2 << 20;

/// A slice that starts as zeros.
pub(super) enum Pages<T> {
    Heap(Vec<T>),
    /// A mapping, and the bytes of it that are used.
    Mapped(MmapMut, Range<usize>),
}

impl<T: Pod> Pages<T> {
    /// The system zeroes each page when a task first touches it.
    pub fn zeroed(length: usize) -> Self {
        let bytes = length * size_of::<T>();
        if cfg!(target_os = "linux")
            && bytes >= HUGE_PAGE
            && let Ok(map) = MmapMut::map_anon(bytes.next_multiple_of(HUGE_PAGE) + HUGE_PAGE)
        {
            let start = map.as_ptr().addr().wrapping_neg() % HUGE_PAGE;
            // Where huge pages are switched off, small ones serve.
            #[cfg(target_os = "linux")]
            let _ = map.advise(memmap2::Advice::HugePage);
            return Self::Mapped(map, start..start + bytes);
        }
        Self::Heap(vec![T::zeroed(); length])
    }

    /// Changes the length, for a caller that overwrites every entry.
    pub fn reuse(&mut self, length: usize) -> &mut [T] {
        match self {
            Self::Heap(values) => values.resize(length, T::zeroed()),
            Self::Mapped(..) => *self = Self::zeroed(length),
        }
        self
    }
}

impl<T> Default for Pages<T> {
    fn default() -> Self {
        Self::Heap(Vec::new())
    }
}

impl<T: Pod> Deref for Pages<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        match self {
            Self::Heap(values) => values,
            Self::Mapped(map, used) => bytemuck::cast_slice(&map[used.clone()]),
        }
    }
}

impl<T: Pod> DerefMut for Pages<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        match self {
            Self::Heap(values) => values,
            Self::Mapped(map, used) => bytemuck::cast_slice_mut(&mut map[used.clone()]),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pages_of_any_size_behave_like_a_vector() {
        for length in [0, 5, HUGE_PAGE / 8 - 1, HUGE_PAGE / 8, HUGE_PAGE / 3] {
            let (mut pages, mut plain) = (Pages::<u64>::zeroed(length), vec![0; length]);
            for slice in [&mut pages[..], &mut plain[..]] {
                slice.iter_mut().step_by(3).zip(1..).for_each(|(entry, value)| *entry = value);
            }
            assert!(pages[..] == plain[..]);
            assert_eq!(pages.reuse(7).len(), 7);
        }
    }
}
