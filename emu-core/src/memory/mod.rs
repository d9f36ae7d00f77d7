pub(crate) const WAYS: usize = 8;
