package contacts

import (
	"reflect"
	"testing"
)

func TestLinksAndClassesAreReplacedOnlyByAFileThatListsThem(t *testing.T) {
	nora, hal := Link{ID: "nora", Guardian: true, MayCollect: true}, Link{ID: "hal", MayCollect: true}
	stored := Person{ID: "ivy", Links: []Link{hal, nora}, Classes: []Enrollment{{ClassID: "3b"}}}
	entry := Entry{Person: Person{ID: "ivy"}, missing: allBits}
	if got := entry.Over(stored); !reflect.DeepEqual(got, stored) {
		t.Errorf("a file without the columns gave %+v", got)
	}
	nora.MayCollect = false
	entry.addLinks(nora)
	entry.addClasses()
	if got := entry.Over(stored); !reflect.DeepEqual(got.Links, []Link{nora}) || got.Classes != nil {
		t.Errorf("a file with the columns gave %+v", got)
	}
	entry.unreadable = linksBit
	if got := entry.Over(stored).Links; !reflect.DeepEqual(got, []Link{hal, nora}) {
		t.Errorf("an unreadable cell gave %+v", got)
	}
}

func TestNobodyOnSiteIsMovedOffSiteByAStudentsRow(t *testing.T) {
	teacher := Person{ID: "t", Name: "Ada", Language: "en", Emails: []string{"ada@example.edu"}, Groups: []string{"staff"}}
	mention := adultEntry(2, Person{ID: "t", Name: "Mrs. Finch", Role: Guardian}, nameBit|emailsBit)
	if got := mention.Over(teacher); !reflect.DeepEqual(got, teacher) {
		t.Errorf("the teacher became %+v", got)
	}
	ownRow := Entry{Person: teacher, missing: roleBit}
	if a, b := mention.Merge(teacher), ownRow.Merge(mention.Person); !reflect.DeepEqual(a, teacher) ||
		!reflect.DeepEqual(b, teacher) {
		t.Errorf("two rows gave %+v and %+v", a, b)
	}
	if got := ownRow.Over(mention.Person).Role; got != OnSite {
		t.Errorf("a guardian who joined the staff is %q", got)
	}
	exported := Entry{Person: Person{ID: "t", Zones: []string{"main"}, Groups: []string{"guardian"}}, missing: roleBit}
	if got := exported.Over(mention.Person); got.Role != Guardian || got.Zones != nil {
		t.Errorf("an exported guardian became %+v", got)
	}
	ownRow.setRole(Guardian)
	if got := ownRow.Over(teacher).Role; got != Guardian {
		t.Errorf("somebody whose own row says guardian is %q", got)
	}
}
