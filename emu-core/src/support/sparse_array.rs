//! An array of which a copy costs nothing.

use std::sync::Arc;

const BITS: u32 = 5;
const WIDTH: usize = 1 << BITS;

type Level<T> = Option<Arc<[T; WIDTH]>>;

/// Up to [`CAPACITY`](Self::CAPACITY) elements, in a tree whose clones share what neither has changed. Memory follows
/// the elements that are set.
#[derive(Clone, Debug)]
pub struct SparseArray<T> {
    root: Level<Level<Level<Level<Option<T>>>>>,
    end: u32,
}

impl<T> Default for SparseArray<T> {
    fn default() -> Self {
        Self { root: None, end: 0 }
    }
}

impl<T: Clone> SparseArray<T> {
    /// Indices lie below this.
    pub const CAPACITY: u32 = 1 << (4 * BITS);

    /// The element, if it has been set.
    #[inline]
    pub fn get(&self, index: u32) -> Option<&T> {
        let root = self.root.as_ref().filter(|_| index < self.end)?;
        root[digit(index, 3)].as_ref()?[digit(index, 2)].as_ref()?[digit(index, 1)].as_ref()?[digit(index, 0)].as_ref()
    }

    /// Sets or unsets an element. One past the capacity stays unset.
    pub fn set(&mut self, index: u32, value: Option<T>) {
        fn child<T: Clone>(level: &mut Level<Option<T>>, position: usize) -> &mut Option<T> {
            &mut Arc::make_mut(level.get_or_insert_with(|| Arc::new([const { None }; WIDTH])))[position]
        }
        if index < Self::CAPACITY && (value.is_some() || self.get(index).is_some()) {
            let upper = child(child(&mut self.root, digit(index, 3)), digit(index, 2));
            *child(child(upper, digit(index, 1)), digit(index, 0)) = value;
            self.end = self.end.max(index + 1);
        }
    }

    /// No element from this index on has ever been set.
    pub fn end(&self) -> u32 {
        self.end
    }
}

#[inline]
fn digit(index: u32, level: u32) -> usize {
    (index >> (level * BITS)) as usize % WIDTH
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_clone_keeps_what_it_saw() {
        let (mut array, last) = (SparseArray::default(), SparseArray::<u32>::CAPACITY - 1);
        [0, 33, last, last + 1].into_iter().for_each(|index| array.set(index, Some(index)));
        let before = array.clone();
        array.set(33, None);
        array.set(34, Some(7));
        assert_eq!(
            [0, 33, 34, last, last + 1].map(|index| before.get(index).copied()),
            [Some(0), Some(33), None, Some(last), None]
        );
        assert_eq!([0, 33, 34].map(|index| array.get(index).copied()), [Some(0), None, Some(7)]);
    }
}
