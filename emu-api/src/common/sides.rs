//! Names for the halves of a barrier's pairs, which the API gives as tuples.

pub(crate) trait Sides<T> {
    fn before(self) -> T;
    fn after(self) -> T;
    fn before_mut(&mut self) -> &mut T;
    fn after_mut(&mut self) -> &mut T;
}

impl<T> Sides<T> for (T, T) {
    fn before(self) -> T {
        self.0
    }

    fn after(self) -> T {
        self.1
    }

    fn before_mut(&mut self) -> &mut T {
        &mut self.0
    }

    fn after_mut(&mut self) -> &mut T {
        &mut self.1
    }
}
