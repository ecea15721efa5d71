//! The head and its inverse, against MNE-Python and NumPy (tests/reference/self_paced.py).

use inion_math::{Matrix, random::Random, stats::argmax};
use inion_sdk::Rows;
use serde::Deserialize;

use super::setup;
use crate::fuzzy_rules::{
    anatomy,
    furia::mean_shift::{self, Point},
    head::{Place, ThreeShells},
    lead_field::LeadField,
    sloreta::Sloreta,
};

#[derive(Deserialize)]
struct Reference {
    electrodes: Vec<[f64; 3]>,
    dipoles: Vec<[f64; 3]>,
    gains: Vec<Vec<f64>>,
    scalp: Vec<f32>,
    powers: Vec<f32>,
}

fn reference() -> (Reference, Matrix) {
    let reference: Reference = serde_json::from_str(include_str!("reference.json")).unwrap();
    let gains = Matrix::from_fn(10, 15, |row, column| reference.gains[row][column]);
    (reference, gains)
}

fn powers(inverse: &Sloreta, scalp: &[f32]) -> Vec<f64> {
    let mut powers = vec![0.0; inverse.n_voxels()];
    inverse.add_powers(scalp, &mut powers);
    powers.into_iter().map(f64::from).collect()
}

/// In millimetres and another unit of gain, with the channels' names in another style.
fn table(field: &LeadField) -> Rows {
    let mut rows = Vec::new();
    for (voxel, place) in field.voxels.iter().enumerate() {
        for (row, channel) in setup().channels().iter().enumerate().rev() {
            let gains = field.gains.fixed_view::<1, 3>(row, 3 * voxel) * 1e-7;
            let place = place * 90.0;
            let numbers = place.iter().chain(&gains).map(f64::to_string);
            let name = format!("EEG {}", channel.name.to_uppercase());
            rows.push([name].into_iter().chain(numbers).collect());
        }
    }
    Rows(rows)
}

#[test]
fn the_three_shells_give_mnes_potentials() {
    let (reference, expected) = reference();
    let head = ThreeShells::new();
    let found = Matrix::from_fn(10, 15, |row, column| {
        let (dipole, electrode) = (reference.dipoles[column / 3], reference.electrodes[row]);
        head.gain(&dipole.into(), &electrode.into())[column % 3]
    });
    // MNE approximates the series with three dipoles.
    let error = (&found - &expected).norm() / expected.norm();
    assert!(error < 0.01, "{error}");
}

#[test]
fn voxel_powers_follow_the_published_formulas() {
    let (reference, gains) = reference();
    let inverse = Sloreta::new(&gains, 0.05);
    for (voxel, found) in powers(&inverse, &reference.scalp).into_iter().enumerate() {
        let expected = f64::from(reference.powers[voxel]);
        let as_region = inverse
            .region_form(&[(voxel, 0.5)])
            .quadratic_form(&reference.scalp);
        assert!(
            (found / expected - 1.0).abs() < 1e-4,
            "{found} is not {expected}"
        );
        assert!((as_region / expected - 0.5).abs() < 1e-4);
    }
}

#[test]
fn a_noise_free_dipole_peaks_in_its_own_voxel_whatever_the_reference() {
    let field = LeadField::spherical(setup().channels(), 10.0).unwrap();
    let inverse = Sloreta::new(&field.gains, 0.01);
    let mut random = Random::new(1);
    assert!(field.voxels.len() > 700);
    for voxel in 0..field.voxels.len() {
        let moment = Place::from_fn(|_, _| random.normal());
        let potentials = field.gains.columns(3 * voxel, 3) * moment;
        let scalp: Vec<f32> = potentials
            .iter()
            .map(|v| (v - potentials[0]) as f32)
            .collect();
        assert_eq!(argmax(&powers(&inverse, &scalp)), voxel);
    }
}

#[test]
fn a_supplied_lead_field_works_like_the_one_it_was_written_from() {
    let own = LeadField::spherical(setup().channels(), 25.0).unwrap();
    let supplied = LeadField::read(&table(&own), setup().channels()).unwrap();
    let scalp: Vec<f32> = (0..27)
        .map(|channel| (channel * channel % 11) as f32)
        .collect();
    let [expected, found] =
        [&own, &supplied].map(|f| powers(&Sloreta::new(&f.gains, 0.01), &scalp));
    // sLORETA's powers go with the inverse square of the gains.
    let unit = (own.gains.amax() / supplied.gains.amax()).powi(2);
    for (found, expected) in found.iter().zip(&expected) {
        let ratio = found / expected / unit;
        assert!((ratio - 1.0).abs() < 1e-3, "{ratio}");
    }
    assert_eq!(
        anatomy::area(&supplied.voxels[3]),
        anatomy::area(&own.voxels[3])
    );
}

#[test]
fn a_faulty_lead_field_is_refused_with_the_place_of_the_fault() {
    let good = table(&LeadField::spherical(setup().channels(), 25.0).unwrap());
    let fault = |spoil: fn(&mut Vec<Vec<String>>)| {
        let mut rows = good.clone();
        spoil(&mut rows.0);
        LeadField::read(&rows, setup().channels()).err().unwrap()
    };
    assert!(fault(|rows| rows[4][5] = "nan".into()).contains("row 5: \"nan\" is not a number"));
    assert!(fault(|rows| rows[1] = rows[0].clone()).contains("row 2: EEG O2 already has"));
    assert!(fault(|rows| drop(rows.pop())).contains("Fp1 has no row for the voxel"));
    assert!(fault(|rows| rows.truncate(3)).contains("only 3 channels"));
}

#[test]
fn mean_shift_finds_heaps_that_lie_further_apart_than_its_radius() {
    let mut random = Random::new(2);
    let point = |index: usize| {
        Point::from_fn(|axis, _| 0.2 * random.normal() + 3.0 * f64::from(axis == index % 3))
    };
    let points: Vec<Point> = (0..300).map(point).collect();
    let heaps: Vec<Vec<usize>> = (0..3)
        .map(|first| (first..300).step_by(3).collect())
        .collect();
    assert_eq!(mean_shift::clusters(&points, &[1.0; 300], 1.5), heaps);
    assert_eq!(mean_shift::clusters(&points, &[1.0; 300], 6.0).len(), 1);
}

#[test]
fn the_areas_under_well_known_electrodes_have_their_usual_names() {
    let name = |site| anatomy::area(&inion_math::montage::position(site).unwrap().into());
    let expected = [
        "left motor",
        "midline motor",
        "right frontal",
        "left temporal",
        "right parietal",
        "left occipital",
    ];
    assert_eq!(
        ["C3", "Cz", "F4", "T7", "P4", "O1"].map(name),
        expected.map(|a| format!("{a} area"))
    );
}
