// Package incidentsim tests overlapping alerts by simulation. It drives the real services and outbox through seeded random
// incidents, and checks the words that each address and speaker received against a model of the rules. The model
// shares no code with the program, so that one mistake cannot hide in both. See docs/simulation.md.
package incidentsim
