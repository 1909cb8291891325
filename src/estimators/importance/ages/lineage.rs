//! Each particle of a pilot, with all that it and its descendants were paid.

use super::correction::level;
use super::marks::Mark;

pub(in crate::estimators) struct Record {
    parent: Option<u32>,
    pub level: usize,
    /// Weight × the marking's importance.
    pub held: f64,
    pub paid: f64,
    marks_end: usize,
}

#[derive(Default)]
pub(in crate::estimators) struct Lineage {
    pub records: Vec<Record>,
    marks: Vec<Mark>,
}

impl Lineage {
    pub fn record(&mut self, parent: Option<u32>, held: f64, importance: f64, marks: &[Mark]) -> u32 {
        self.marks.extend_from_slice(marks);
        self.records.push(Record { parent, level: level(importance), held, paid: 0.0, marks_end: self.marks.len() });
        self.records.len() as u32 - 1
    }

    /// Adds what each particle from this one on was paid to its ancestors.
    pub fn pass_up(&mut self, first: usize) {
        for index in (first..self.records.len()).rev() {
            if let Some(parent) = self.records[index].parent {
                self.records[parent as usize].paid += self.records[index].paid;
            }
        }
    }

    pub fn marks(&self, index: usize) -> &[Mark] {
        &self.marks
            [index.checked_sub(1).map_or(0, |before| self.records[before].marks_end)..self.records[index].marks_end]
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.records) + size_of_val(&*self.marks)
    }
}
