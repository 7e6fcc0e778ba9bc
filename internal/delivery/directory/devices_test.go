package directory_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/platform/db"
)

func TestBadDevicesAreRefusedAndChangeNothing(t *testing.T) {
	s := open(t)
	pager := func(address string) contacts.Device { return contacts.Device{Channel: "pager", Address: address} }
	var eleven []contacts.Device
	for i := range 11 {
		eleven = append(eleven, pager(fmt.Sprint("p", i)))
	}
	kept := directory.Choices{Devices: eleven[:10]}
	s.write(func(tx *db.Tx) error { return directory.SetChoices(tx, "001", kept) })

	for _, c := range []struct {
		devices []contacts.Device
		want    string
	}{
		{eleven, "at most 10"},
		{[]contacts.Device{{Address: "p1"}}, "needs a channel"},
		{[]contacts.Device{pager("")}, "1 to 2048 bytes"},
		{[]contacts.Device{pager(strings.Repeat("p", 2049))}, "1 to 2048 bytes"},
		{[]contacts.Device{pager("+18055550101")}, "looks like a phone number"},
		{[]contacts.Device{pager("dean@example.edu")}, "or an email"},
		{[]contacts.Device{pager("p1"), pager("p1")}, "twice"},
	} {
		err := s.Write(t.Context(), db.Durable, func(tx *db.Tx) error {
			return directory.SetChoices(tx, "001", directory.Choices{Devices: c.devices})
		})
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want an error with %q", err, c.want)
		}
	}
	stored, err := directory.ChoicesOf(s, "001")
	must(t, err)
	expect(t, "the choices", stored, kept)
}
