format: jb-book
root: book/index
parts:
  - caption: Design
    numbered: 1
    chapters:
      - file: notebooks/01_problem
      - file: notebooks/02_estimand
      - file: notebooks/03_information
      - file: notebooks/04_persistence
      - file: notebooks/05_carryover
      - file: notebooks/06_spectrum
      - file: notebooks/07_serial_dependence
  - caption: Inference
    numbered: 1
    chapters:
      - file: notebooks/08_inference
      - file: notebooks/09_bands_and_power
      - file: notebooks/10_estimators
  - caption: London
    numbered: 1
    chapters:
      - file: notebooks/11_london
      - file: notebooks/12_pilots
      - file: notebooks/13_tariffs
  - caption: Other designs and settings
    numbered: 1
    chapters:
      - file: notebooks/14_finite_sequences
      - file: notebooks/15_menus
      - file: notebooks/16_other_settings
  - caption: In practice
    numbered: 1
    chapters:
      - file: notebooks/17_your_experiment
  - caption: Beyond the paper
    numbered: 1
    chapters:
      - file: notebooks/18_real_responses
      - file: notebooks/19_forecast
      - file: notebooks/20_many_units
      - file: notebooks/21_whitening
      - file: notebooks/22_run_lengths
      - file: notebooks/23_comparison
  - caption: Tools
    chapters:
      - file: book/decision-guide
      - file: book/explorer
  - caption: Reference
    chapters:
      - file: book/notation
      - file: book/map
      - file: book/ledger
      - file: book/corrections
      - file: book/related-work
      - file: book/teaching
      - file: book/capstone
  - caption: Manual
    chapters:
      - file: book/reference/install
      - file: book/reference/commands
      - file: book/reference/data-files
      - file: book/reference/events
      - file: book/reference/units
      - file: book/reference/formats
      - file: book/reference/limits
      - file: book/reference/api
        sections:
          - file: book/reference/api/steps
          - file: book/reference/api/designs
          - file: book/reference/api/risk
          - file: book/reference/api/inference
          - file: book/reference/api/extensions
          - file: book/reference/api/tools
      - file: book/reference/london
      - file: book/reference/validation
  - caption: For maintainers
    chapters:
      - file: book/reference/contributing
      - file: book/reference/publishing
      - file: book/reference/performance
