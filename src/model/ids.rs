//! An index for each of the model's tables, so that one cannot be used for another.

macro_rules! indices {
    ($($name:ident),*) => {$(
        index_vec::define_index_type! {
            pub struct $name = u32;
        }
    )*};
}

indices!(OwnerId, ProfileId, FleetId, VariableId, CurveId, StateId, RuleId, LoadId, LoadGroupId);
