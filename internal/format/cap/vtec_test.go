package cap_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/format/cap"
	"github.com/tocsin/tocsin/internal/test/captest"
)

func TestVTECNamesTheWarningAndItsEnd(t *testing.T) {
	const none = "0001-01-01 00:00:00"
	for name, c := range map[string]struct{ code, want string }{
		"a new warning": {"/O.NEW.KEAX.TO.W.0006.220330T0228Z-220330T0300Z/", "NEW KEAX.TO.W.0006 2022-03-30 03:00:00 false"},
		"an expiry":     {"/O.EXP.KEAX.TO.W.0006.000000T0000Z-220330T0300Z/", "EXP KEAX.TO.W.0006 2022-03-30 03:00:00 true"},
		"no end":        {"/O.CON.KEAX.FL.W.0002.000000T0000Z-000000T0000Z/", "CON KEAX.FL.W.0002 " + none + " false"},
		"a test code":   {"/T.CAN.KEAX.TO.W.0006.000000T0000Z-220330T0300Z/", "  " + none + " false"},
		"cut short":     {"/O.CAN.KEAX.TO.W/", "  " + none + " false"},
		"an upgrade is about the new warning": {
			"/O.UPG.KDLH.WS.A.0009.000000T0000Z-211228T0000Z/ /O.NEW.KDLH.BZ.W.0001.211227T1600Z-211228T0600Z/",
			"NEW KDLH.BZ.W.0001 2021-12-28 06:00:00 false"},
	} {
		message := captest.Message{ID: "a", Sent: time.Unix(1e9, 0), InInfo: captest.Parameter("VTEC", c.code)}
		alert, err := cap.Read([]byte(message.XML()))
		if err != nil {
			t.Fatal(err)
		}
		info := alert.Infos[0]
		got := fmt.Sprint(info.VTEC.Action, " ", alert.Event(), " ", info.VTEC.Ends.Format(time.DateTime), " ", info.AllClear)
		if got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}
