"""scikit-learn estimators from EEG windows to targets."""
