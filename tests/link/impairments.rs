use crate::{loopback, number, share_ok};

#[test]
fn each_impairment_alone_is_survived() {
    for args in [
        "--cfo 1.9",
        "--cfo 5.7",
        "--cfo=-6.4,4",
        "--cfo=-1.9,1.2",
        "--cfo 0.3,0.302",
        "--clock-ppm 80",
        "--doppler 30",
        "--channel awgn",
        "--channel flat --qam 4",
        "--channel typical-urban --tx-spacing 0.3",
        "--set channel.delay_samples=1000.5",
        "--set channel.dc_offset_db=10",
        "--set channel.phase_noise_hz=100",
        "--set channel.iq_gain_db=0.3 --set channel.iq_phase_degrees=2",
        "--set channel.tx_noise_db=-28 --set channel.tx_clip_db=8 --set channel.adc_bits=8",
        "--snr 200 --qam 256 --code-rate 5/6",
    ] {
        let summary = loopback(&format!("--frames 60 {args}"));
        assert!(share_ok(&summary) >= 0.95, "{args}: {summary}");
    }
}

#[test]
fn every_rate_and_size_works() {
    for (index, qam) in [2, 4, 16, 64, 256].into_iter().enumerate() {
        for scheme in ["plain", "thp", "mu-thp"] {
            let (code_rate, antennas) = (["1/2", "2/3", "3/4", "5/6"][index % 4], 1 + (index + 1) % 4);
            let args =
                format!("--scheme {scheme} --tx-antennas {antennas} --qam {qam} --code-rate {code_rate}");
            let summary = loopback(&format!("{args} --snr 50 --doppler 0 --frames 20"));
            assert_eq!(share_ok(&summary), 1.0, "{args}: {summary}");
        }
    }
}

#[test]
fn other_numerologies_work() {
    for args in [
        "--fft-size 128 --sample-rate 5M",
        "--fft-size 512 --scheme mu-thp --clock-ppm 20",
        "--fft-size 2048 --cfo 1.7",
        "--fft-size 512 --cfo -48",
        "--set ofdm.used_carriers=32 --set ofdm.pilots=8",
        "--set ofdm.used_carriers=62 --set ofdm.pilots=2 --set ofdm.prefix_samples=32",
        "--fft-size 256 --set ofdm.prefix_samples=13 --set ofdm.used_carriers=242 --set ofdm.pilots=8",
        "--set ofdm.prefix_samples=0 --channel awgn --tx-antennas 1",
    ] {
        let summary = loopback(&format!("--frames 20 {args}"));
        assert!(
            share_ok(&summary) >= 0.95 && number(&summary, "frames_precoded") > 15.0,
            "{args}: {summary}"
        );
    }
}

#[test]
fn goodput_counts_all_the_overhead() {
    // A frame is 320 samples of preamble and 138 symbols, of which 120 carry 2 packets of 1439
    // bytes, 16 of them label and CRC; then come 16 samples of silence.
    let summary = loopback("--frames 400");
    let expected_mbps = 2.0 * 1423.0 * 8.0 / ((320.0 + 138.0 * 80.0 + 16.0) / 20.0);
    assert!((number(&summary, "goodput_mbps") / expected_mbps - 1.0).abs() < 0.002, "{summary}");
}
