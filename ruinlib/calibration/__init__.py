"""From a catalogue of past losses to a scenario."""
