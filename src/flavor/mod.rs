//! Flavors are data: each is a preset of switches. Two switches choose a whole set of `rules`.
//!
//! Code asks for a switch or a rule, never for a flavor's name.

mod cache;
mod r83;
pub mod rules;
mod table;

pub use rules::Rules;
use rules::UNIVERSE;
pub use table::Switch;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub enum Flavor {
    #[default]
    Ideal,
    Information,
    Piopen,
    Pick,
    Reality,
    In2,
    R83,
    Cache,
    Vsi,
    D3,
    Jbase,
    Mvbase,
    Power95,
    Udpick,
    Ultimate,
    Unidata,
}

/// Each flavor with its names (the first is the proper one) and the number that SYSTEM(1001) gives.
const FLAVORS: [(Flavor, &[&str], u8); 16] = [
    (Flavor::Ideal, &["IDEAL", "UNIVERSE"], 3),
    (Flavor::Information, &["INFORMATION", "PRIME"], 7),
    (Flavor::Piopen, &["PIOPEN", "PI/OPEN"], 8),
    (Flavor::Pick, &["PICK"], 5),
    (Flavor::Reality, &["REALITY"], 2),
    (Flavor::In2, &["IN2"], 12),
    (Flavor::R83, &["R83"], 13),
    (Flavor::Cache, &["CACHE"], 0),
    (Flavor::Vsi, &["VSI"], 3),
    (Flavor::D3, &["D3"], 11),
    (Flavor::Jbase, &["JBASE"], 1),
    (Flavor::Mvbase, &["MVBASE"], 10),
    (Flavor::Power95, &["POWER95"], 9),
    (Flavor::Udpick, &["UDPICK"], 14),
    (Flavor::Ultimate, &["ULTIMATE"], 6),
    (Flavor::Unidata, &["UNIDATA"], 4),
];

impl Flavor {
    pub fn all() -> impl Iterator<Item = Flavor> {
        FLAVORS.iter().map(|row| row.0)
    }

    pub fn named(name: &str) -> Option<Flavor> {
        FLAVORS.iter().find(|row| row.1.iter().any(|known| known.eq_ignore_ascii_case(name))).map(|row| row.0)
    }

    pub fn name(self) -> &'static str {
        FLAVORS[self as usize].1[0]
    }

    pub fn number(self) -> u8 {
        FLAVORS[self as usize].2
    }

    pub fn switches(self) -> Switches {
        Switch::ALL.iter().fold(Switches(0), |set, &switch| set.with(switch, switch.is_preset_in(self)))
    }
}

impl std::str::FromStr for Flavor {
    type Err = String;

    fn from_str(name: &str) -> Result<Flavor, String> {
        let known = || Flavor::all().map(Flavor::name).collect::<Vec<&str>>().join(", ");
        Flavor::named(name).ok_or_else(|| format!("\"{name}\" is not a flavor; the flavors are {}", known()))
    }
}

/// The switches that are on.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Switches(pub u128);

impl Switches {
    #[inline]
    pub fn has(self, switch: Switch) -> bool {
        self.0 >> switch as u8 & 1 == 1
    }

    #[inline]
    pub fn rules(self) -> &'static Rules {
        static RULES: [Rules; 4] =
            [UNIVERSE, cache::over(UNIVERSE), r83::over(UNIVERSE), cache::over(r83::over(UNIVERSE))];
        &RULES[usize::from(self.has(Switch::CacheRuntime)) + 2 * usize::from(self.has(Switch::R83Runtime))]
    }

    pub fn with(self, switch: Switch, on: bool) -> Switches {
        Switches(self.0 & !(1 << switch as u8) | u128::from(on) << switch as u8)
    }

    /// What `$OPTIONS flavor` gives: that preset, except for the switches that follow the account.
    pub fn emulating(self, flavor: Flavor) -> Switches {
        let changing = Switch::ALL.iter().filter(|switch| !switch.follows_account());
        changing.fold(self, |set, &switch| set.with(switch, switch.is_preset_in(flavor)))
    }
}
