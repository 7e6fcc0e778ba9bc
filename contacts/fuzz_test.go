package contacts

import (
	"reflect"
	"testing"
)

// FuzzRoster checks that no file causes a panic, and that the people read from a file survive an export.
func FuzzRoster(f *testing.F) {
	f.Add(exportHeader + storedRow)
	f.Add("sep=;\r\nTitle\r\nStudent ID;Full Name;Home Phone;Ext;Cell;Groups\r\n" +
		"=\"07\";Lee, Ann;(805) 555-0101;12;+44 20 7946 0958;\"a;b\"")
	f.Add("\xff\xfei\x00d\x00\n\x001\x00")
	f.Add(usersHeader + "u1,,,true,main,parent,,,Ann,Lee,,,a@example.edu,,,u2,,")
	f.Add("id,Mother,Mother Cell,GuardianEmail,Emergency Contact,Relationship,Homeroom,Teacher,Country\n" +
		"1,Nora Lee,8055550111,nora@example.edu;b@example.edu,8055550112,Aunt,3B,Finch,MX")
	f.Fuzz(func(t *testing.T, file string) {
		entries, _ := tryRead(t, file)
		for _, person := range peopleOf(entries) {
			person.Role, person.Links, person.Classes = OnSite, nil, nil // an export has no columns for these
			again := peopleOf(read(t, export(t, person)))
			if len(again) != 1 || !reflect.DeepEqual(again[0], person) {
				t.Fatalf("%#v\nread back as\n%#v", person, again)
			}
		}
	})
}
