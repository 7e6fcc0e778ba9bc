package eoc

import "github.com/tocsin/tocsin/internal/platform/db"

// InCommand returns the ids of the people to whom WithDirectorAuthority now gives the director's authority.
func InCommand(r db.Reader) ([]string, error) {
	callout, err := openCallout(r)
	if callout == nil || callout.Drill {
		return nil, err
	}
	return contactSet{}.with(callout.post(DirectorPost).Holder(), callout.Designee), nil
}
