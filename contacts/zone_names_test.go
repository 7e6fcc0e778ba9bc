package contacts

import "testing"

func TestAZoneThatSharesItsNameIsNamedWithWhereItIs(t *testing.T) {
	zones, err := NewZones([]Zone{
		{"oak", "Oakwood", ""}, {"elm", "Elmhurst", ""},
		{"oak-gym", "Gym", "oak"}, {"elm-gym", "GYM", "elm"},
		{"arts", "Arts", "oak"}, {"labs", "Labs", "oak"},
		{"arts-2", "Floor 2", "arts"}, {"labs-2", "Floor 2", "labs"},
		{"arts-office", "Office", "arts"}, {"labs-office", "Office", "labs"}, {"elm-office", "Office", "elm-gym"},
	})
	if err != nil {
		t.Fatal(err)
	}
	for id, want := range map[string]string{
		"oak": "Oakwood", "arts": "Arts", "oak-gym": "Oakwood, Gym", "elm-gym": "Elmhurst, GYM", "labs-2": "Labs, Floor 2",
		"arts-office": "Oakwood, Arts, Office", "elm-office": "Elmhurst, Office",
	} {
		if got := zones.FullName(id); got != want {
			t.Errorf("%s is called %q, want %q", id, got, want)
		}
		if found, err := zones.Find(want); err != nil || found.ID != id {
			t.Errorf("%q finds %q (%v), want %q", want, found.ID, err, id)
		}
	}
	if got := zones.FullName("removed"); got != "removed" {
		t.Errorf("an unknown zone is called %q", got)
	}
}
