//! A net that its host advances.
