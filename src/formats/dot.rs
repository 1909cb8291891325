//! A net as a Graphviz picture.
