# Every column goes to the classifier.
