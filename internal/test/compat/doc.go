// Package compat holds the tests that compare this tree with every release in testdata.
// See docs/compatibility.md for the promises, and for how to record a release.
package compat
