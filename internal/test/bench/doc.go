// Package bench measures the built daemon from outside, as its own process with
// full durability, against the simulators.
package bench
