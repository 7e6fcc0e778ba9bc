// Package scenario holds the tests that drive the whole daemon, through its
// API and the simulated phones, inboxes and speakers.
package scenario
