package demo

import (
	"io"
	"testing"
)

func TestTheDemoPushesOnlyToItsSimulator(t *testing.T) {
	d, site := newUnseededDemo(t, io.Discard)
	allowed := site.Push.Allowlist()
	must(allowed.Service(d.settings.PushURL + "/device"))(t)
	if service, err := allowed.Service("https://fcm.googleapis.com/fcm/send/device"); err == nil || allowed.AllowsBrowsers() {
		t.Errorf("the demo would push through %q", service)
	}
}
