//! A place where supply meets demand.

pub const ELECTRICITY: &str = "electricity";

#[derive(Clone, Debug)]
pub struct Bus {
    pub name: String,
    pub carrier: String,
}

impl Bus {
    pub fn is_electric(&self) -> bool {
        self.carrier == ELECTRICITY
    }
}
