//! What a channel's name, or its declared type, says about it.

use super::kind::ChannelKind::{self, Ecg, Eeg, Emg, Eog, Motion, Other, Trigger};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Name {
    /// A place on the scalp, as in `Cz`, `RAW_TP9` or `Fp1-F7`.
    Site,
    /// It has a word such as `EEG` in it, and nothing against that.
    Eeg,
    /// An amplifier's input by its number, as in `Ch3`, `E12` or `7`.
    Numbered,
    /// Not EEG, with what it is instead.
    Means(ChannelKind, &'static str),
    /// A spare input or a reference, which may or may not be on the scalp.
    Spare,
    Unknown,
}

/// Words that tell a channel's kind, the most telling first.
#[rustfmt::skip]
const WORDS: [(ChannelKind, &str, &str); 12] = [
    (Other, "the state of the device or of a contact",
     "battery batt quality cq eq hsi impedance imp resistance contact rssi validation valid \
      interpolated poor headband packet package"),
    (Eog, "an eye electrode",
     "eog veog heog leog reog ieog eogl eogr eogv eogh veogu veogl heogl heogr veo heo loc roc"),
    (Ecg, "a heart electrode", "ecg ekg ecgl ecgr"),
    (Emg, "a muscle electrode", "emg chin"),
    (Other, "a counter or a clock",
     "counter count index sequence seq time times timestamp timestamps clock millis sysclock sync \
      epoch trial"),
    (Trigger, "trigger codes",
     "status trigger triggers trig trg dtrig sti stim marker markers mark mrk event events ttl"),
    (Motion, "a motion sensor",
     "acc accel accx accy accz accelerometer acceleration gyr gyro gyrox gyroy gyroz gyroscope \
      mag magx magy magz magnetometer imu quaternion yaw pitch roll motion mocap"),
    (Other, "a band power",
     "delta theta alpha beta gamma smr pow power bandpower psd lowalpha highalpha lowbeta \
      highbeta lowgamma midgamma highgamma"),
    (Other, "a figure computed from the EEG",
     "attention meditation blink focus calm engagement excitement stress relaxation workload \
      drowsiness mellow concentration bursts suppr"),
    (Other, "another body signal",
     "resp respiration airflow flow snore thorax abdomen gsr eda temp temperature plet pleth ppg \
      spo sao pulse hr heart bpm ibi gaze eyegaze pupil nirs fnirs optics meg"),
    (Other, "a sensor for stimuli or responses",
     "photo photic photodiode diode light audio sound mic microphone button response"),
    (Other, "a general-purpose input", "digital analog dc erg ergo"),
];

const SPARE_WORDS: &str = "aux misc bip ref reference gnd ground cms drl bias";
const EEG_WORDS: &str = "eeg exg electrode";
/// What may stand beside the number of an input.
const INPUT_WORDS: &str = "ch chan channel channels kanal canal el elec raw adc input in signal";
/// The rows of the 10-5 system (Oostenveld and Praamstra 2001).
const SITE_ROWS: &str = "n fp afp af aff f ffc fft fc ft fcc ftt c t ccp ttp cp tp cpp tpp p ppo \
                         po poo o oi i cb";

impl Name {
    pub fn of(name: &str) -> Self {
        let lower = name.trim().to_lowercase();
        if is_site(lower.trim_end_matches('.')) {
            return Self::Site;
        }
        let words = words(name);
        let has = |known: &str| {
            let mut known = known.split_whitespace();
            known.any(|known| words.iter().any(|word| word == known))
        };
        if let Some(&(kind, meaning, _)) = WORDS.iter().find(|(.., known)| has(known)) {
            return Self::Means(kind, meaning);
        }
        if ["x", "y", "z", "ax", "ay", "az", "gx", "gy", "gz"].contains(&lower.as_str()) {
            return Self::Means(Motion, "an axis of a motion sensor");
        }

        let bare = lower.trim_start_matches("eeg ");
        let mut parts = bare.split(|letter: char| !letter.is_alphanumeric());
        // The difference between two references is not a scalp site.
        let is_between_references = ["a1-a2", "a2-a1", "m1-m2", "m2-m1"].contains(&bare);
        let is_spare = |word: &String| {
            word != "ref" && SPARE_WORDS.split(' ').any(|spare| spare == word.as_str())
        };
        let is_input = |word: &String| {
            word.chars().count() == 1 || INPUT_WORDS.split(' ').any(|known| known == word.as_str())
        };
        if is_between_references || bare.starts_with("ref") || words.iter().any(is_spare) {
            Self::Spare
        } else if parts.any(is_site) {
            Self::Site
        } else if has(EEG_WORDS) {
            Self::Eeg
        } else if lower.contains(|letter: char| letter.is_ascii_digit())
            && lower
                .split(|letter: char| !letter.is_alphabetic())
                .all(|word| word.is_empty() || is_input(&word.to_owned()))
        {
            Self::Numbered
        } else {
            Self::Unknown
        }
    }

    /// Whether the name alone is reason to expect EEG.
    pub fn suggests_eeg(self) -> bool {
        matches!(self, Self::Site | Self::Eeg | Self::Numbered)
    }
}

impl ChannelKind {
    /// What a name such as `EOG left`, `hEOG2` or `Status` says. None for an electrode's name.
    pub fn from_name(name: &str) -> Option<Self> {
        match Name::of(name) {
            Name::Means(kind, _) => Some(kind),
            Name::Spare => Some(Other),
            _ => None,
        }
    }

    /// What a declared type such as `EEG`, `VEOG`, `Stim` or `ACC` says. None for `signal`.
    pub(crate) fn from_type(declared: &str) -> Option<Self> {
        match declared.trim().to_lowercase().as_str() {
            "eeg" | "exg" => Some(Eeg),
            "other" | "ecog" | "seeg" | "dbs" => Some(Other),
            _ => Self::from_name(declared),
        }
    }
}

/// `lower` is one word in lower case, such as `fc3`, `poz` or `tpp9h`.
fn is_site(lower: &str) -> bool {
    if ["a1", "a2", "m1", "m2"].contains(&lower) {
        return true;
    }
    let whole = lower.strip_suffix('h').unwrap_or(lower);
    let row = lower.strip_suffix('z').or_else(|| {
        let row = whole.trim_end_matches(|letter: char| letter.is_ascii_digit());
        let number: u8 = whole[row.len()..].parse().ok()?;
        (1..=12).contains(&number).then_some(row)
    });
    row.is_some_and(|row| SITE_ROWS.split_whitespace().any(|known| known == row))
}

/// The runs of letters in lower case, both whole and split where `camelCase` has a joint.
pub(crate) fn words(name: &str) -> Vec<String> {
    let mut words = Vec::new();
    for run in name.split(|letter: char| !letter.is_alphabetic()) {
        let letters: Vec<char> = run.chars().collect();
        let begins_word = |at: usize| {
            let before_lower = letters.get(at + 1).is_some_and(|next| next.is_lowercase());
            letters[at].is_uppercase() && (letters[at - 1].is_lowercase() || before_lower)
        };
        let mut start = 0;
        for end in (1..=letters.len()).filter(|&at| at == letters.len() || begins_word(at)) {
            words.push(String::from_iter(&letters[start..end]).to_lowercase());
            start = end;
        }
        words.push(run.to_lowercase());
    }
    words
}

/// Whether a name fits a pattern in which `*` stands for anything. Case, padding, and the
/// difference between a space and an underscore do not count.
pub(crate) fn fits(pattern: &str, name: &str) -> bool {
    let plain = |text: &str| text.trim().to_lowercase().replace('_', " ");
    let (pattern, name) = (plain(pattern), plain(name));
    let mut parts = pattern.split('*');
    let Some(mut rest) = name.strip_prefix(parts.next().unwrap_or_default()) else {
        return false;
    };
    let Some(last) = parts.next_back() else {
        return rest.is_empty();
    };
    for part in parts {
        match rest.split_once(part) {
            Some((_, after)) => rest = after,
            None => return false,
        }
    }
    rest.ends_with(last)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_tell_kinds() {
        for (name, word) in [
            ("EOG-left", "eog"),
            ("hEOG2", "eog"),
            ("EEG EKG1-REF", "ecg"),
            ("STI 014", "trigger"),
            ("STETriggerIn", "trigger"),
            ("Accel Channel 0", "motion"),
            ("GYROX", "motion"),
            ("EEG A2-A1", "other"),
            ("EEG.Counter", "other"),
            ("Battery Status", "other"),
            ("Alpha_TP9", "other"),
            ("CQ_AF3", "other"),
            ("poorSignalLevel", "other"),
            ("TIME_STAMP_ms", "other"),
            ("Right AUX", "other"),
        ] {
            let kind = ChannelKind::from_name(name).map(ChannelKind::word);
            assert_eq!(kind, Some(word), "{name}");
        }
    }

    #[test]
    fn electrodes_are_known_by_site_word_or_number() {
        let all = |names: &str, expected| {
            for name in names.split(',') {
                assert_eq!(Name::of(name), expected, "{name}");
            }
        };
        all("Fc5.,EEG F1-Ref,A1,POz,TPP9h,RAW_TP9,Fp1-F7", Name::Site);
        all("rawEeg,EXG Channel 0,EEG 001,Electrode", Name::Eeg);
        all("Ch3,channel_12,E128,B17,7", Name::Numbered);
        all("score,left ear,", Name::Unknown);
    }

    #[test]
    fn a_star_stands_for_anything() {
        assert!(fits("raw_*", "RAW TP9") && fits("*.cq*x", "EEG.CQ_x") && fits("C3", " c3"));
        assert!(!fits("C3", "C30") && !fits("a*a", "a") && !fits("raw_*", "draw_1"));
    }
}
