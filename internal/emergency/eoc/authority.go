package eoc

import "github.com/tocsin/tocsin/internal/platform/db"

// InCommand returns the ids of those whom Empower gives the director's authority now.
func InCommand(r db.Reader) ([]string, error) {
	callout, err := current(r)
	if callout == nil || callout.Drill {
		return nil, err
	}
	return group{}.with(callout.post(DirectorPost).Holder(), callout.Designee), nil
}
