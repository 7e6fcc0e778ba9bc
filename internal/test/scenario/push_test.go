package scenario

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/daemon"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/delivery/subscriptions"
	"github.com/tocsin/tocsin/internal/demo/college"
	"github.com/tocsin/tocsin/internal/ops/checks"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/sim/pushsim"
	"github.com/tocsin/tocsin/internal/test/sitetest"
	"github.com/tocsin/tocsin/internal/web/api"
	"github.com/tocsin/tocsin/notify/push"
)

var withPush = sitetest.Options{Push: true}

const lockDownScience = `{"action": "lockdown", "zones": ["science"]}`

func pushCounts(s *sitetest.Site, client sitetest.Client, alert string) api.Tally {
	s.WaitIdle()
	return client.Status(alert).Deliveries.On(push.Kind)
}

func devicesOf(s *sitetest.Site, id string) []subscriptions.Device {
	devices, err := subscriptions.Of(s.DB, id)
	s.Must(err)
	return devices
}

func lastPush(s *sitetest.Site, device *pushsim.Device, words ...string) pushsim.Push {
	s.T.Helper()
	s.WaitIdle()
	return s.ExpectPush(device, max(len(device.Pushes()), 1), words...)
}

func TestAPushIsDeliveredOnlyOnceItsDeviceHasShownIt(t *testing.T) {
	s, client := start(t, withPush)
	ana, ben := s.Enroll("ana"), s.Enroll("ben")
	alert := client.Issue(`{"action": "evacuate", "zones": ["science"], "destination": "Lot 2"}`)
	got := s.ExpectPush(ana, 1, "Evacuate", "Science Building", "Lot 2")
	s.NotContains(got.Body, "http", "Reply")
	expect(t, "action and tag", got.Data.Action+" "+got.Tag, "evacuate action")
	expect(t, "silent", got.Silent, false)
	expect(t, "ben's language", s.ExpectPush(ben, 1, "¡").Language, "es")
	expect(t, "before a receipt", pushCounts(s, client, alert), api.Tally{Sent: 2})

	s.Fetch(got.Data.Receipt, "").Expect(http.StatusNotFound)
	s.Fetch(strings.Replace(got.Navigate, "/r/", subscriptions.ReceiptPrefix, 1), "a=1").Expect(http.StatusNotFound)
	s.ConfirmPush(got)
	s.ConfirmPush(got)
	expect(t, "after it", pushCounts(s, client, alert), api.Tally{Sent: 1, Delivered: 1})
	s.Fetch(got.Navigate, "").Expect(http.StatusOK, "Lot 2")

	key := s.Subscriptions.PublicKey()
	s.Fetch(ben.Pushes()[0].Data.Receipt, "a=1").Expect(http.StatusNoContent)
	s.Restart(time.Second)
	expect(t, "after a receipt just before a restart", pushCounts(s, client, alert), api.Tally{Delivered: 2})
	expect(t, "the key", s.Leader.Subscriptions.PublicKey(), key)
	client.Post(alert+"/release", `{}`).Expect(http.StatusOK)
	expect(t, "the action of a release", s.ExpectPush(ana, 2, "All Clear").Data.Action, "")
}

func TestPushesAreSilentWherePeopleMayBeHiding(t *testing.T) {
	s, client := start(t, sitetest.Options{Push: true, Sections: eocSettings})
	ana, dee, val := s.Enroll("ana"), s.Enroll("dee"), s.Enroll("val")
	lockdown := client.Issue(lockDownScience)
	expect(t, "the Lockdown", lastPush(s, ana, "Lockdown").Silent, true)
	expect(t, "the Lockdown, nearby", lastPush(s, dee, "Lockdown").Silent, true)

	client.Issue(`{"action": "hold", "zones": ["valley"]}`)
	expect(t, "a Hold at another site", lastPush(s, val, "Hold").Silent, false)
	callOut(s, "full")
	expect(t, "a callout at the locked site", lastPush(s, dee, "EOC callout", "Lockdown").Silent, true)
	called := lastPush(s, val, "EOC callout")
	expect(t, "a callout at another site", called.Silent, false)
	expect(t, "it replaces the instruction", called.Tag == push.ActionTag, false)
	s.Fetch(called.Navigate, "answer=accept").Expect(http.StatusOK)
	expect(t, "holders", holders(client), "logistics=val")

	client.Post(lockdown+"/release", `{}`).Expect(http.StatusOK)
	expect(t, "the release, while rooms are opened", lastPush(s, ana, "Lockdown").Silent, true)
	client.Issue(`{"action": "evacuate", "zones": ["science"], "destination": "Lot 2"}`)
	expect(t, "a new action after it", lastPush(s, ana, "Evacuate").Silent, false)
}

func TestAPhoneThatComesOnlineLateGetsOnlyWhatIsCurrent(t *testing.T) {
	s, client := start(t, withPush)
	phone, laptop, tablet := s.Enroll("ana"), s.Enroll("ana"), s.Enroll("ana")
	for _, device := range []*pushsim.Device{phone, laptop, tablet} {
		device.SetOffline(true)
	}
	client.Issue(`{"action": "hold", "zones": ["science"], "drill": true}`)
	s.WaitIdle()
	client.Issue(`{"action": "secure", "zones": ["science"]}`)
	s.WaitIdle()
	lockdown := client.Issue(lockDownScience)
	s.WaitIdle()
	client.Post(lockdown+"/updates", `{"detail": "Police are on the way."}`).Expect(http.StatusCreated)
	s.WaitIdle()
	phone.SetOffline(false)
	s.ExpectPush(phone, 1, "Lockdown", "Locks, Lights, Out of Sight", "Police")
	expect(t, "pushes", len(phone.Pushes()), 1)

	client.Post(lockdown+"/retract", `{}`).Expect(http.StatusOK)
	s.WaitIdle()
	laptop.SetOffline(false)
	s.ExpectPush(laptop, 1, "False alarm")
	expect(t, "pushes after a retraction", len(laptop.Pushes()), 1)
	s.Advance(2 * time.Hour)
	tablet.SetOffline(false)
	expect(t, "pushes two hours later", len(tablet.Pushes()), 0)
}

func TestADrillPushIsLabeledAndSoonExpires(t *testing.T) {
	s, client := start(t, withPush)
	ana := s.Enroll("ana")
	client.Issue(`{"action": "lockdown", "zones": ["science"], "drill": true, "channels": ["push"]}`)
	got := s.ExpectPush(ana, 1)
	expect(t, got.Title, strings.HasPrefix(got.Title, "DRILL") && got.Data.Drill && got.Silent, true)
	expect(t, "the TTL", got.TTL, 10*time.Minute)
	s.ExpectTexts("ana")
}

func TestRegisteringListingAndRemovingDevices(t *testing.T) {
	s, client := start(t, withPush)
	admin := s.As(auth.Admin)
	device, err := s.PushService.Subscribe(sitetest.Read[api.PushKey](client.Get("/push/key")).PublicKey)
	s.Must(err)
	encoded, err := json.Marshal(device.Subscription)
	s.Must(err)
	body := strings.Replace(string(encoded), `"keys"`, `"expirationTime":null,"keys"`, 1)
	client.Post("/people/ana/devices", body).Expect(http.StatusForbidden)
	admin.Post("/people/ghost/devices", body).Expect(http.StatusNotFound)
	for wrong, fix := range map[string]string{
		`{}`: "endpoint",
		strings.Replace(body, s.PushService.URL(), s.Carrier.URL(), 1):  "origins",
		strings.Replace(body, device.Subscription.Keys.Auth, "AAAA", 1): "keys.auth",
		strings.Replace(body, `"keys"`, `"name":"a\nb","keys"`, 1):      "one line",
	} {
		admin.Post("/people/ana/devices", wrong).Expect(http.StatusUnprocessableEntity, fix)
	}

	added := sitetest.Read[subscriptions.Device](admin.Post("/people/ana/devices", body).Expect(http.StatusCreated))
	admin.Post("/people/ana/devices", body).Expect(http.StatusCreated, added.ID)
	for range 9 {
		s.Enroll("ana")
	}
	admin.Post("/people/ben/devices", strings.Replace(body, "/push/", "/push/2", 1)).Expect(http.StatusCreated)
	admin.Post("/people/ana/devices", strings.Replace(body, "/push/", "/push/2", 1)).Expect(http.StatusUnprocessableEntity, "10")
	expect(t, "ben's devices after a move that was refused", len(devicesOf(s, "ben")), 1)
	for _, shown := range []sitetest.Response{client.Get("/people/ana/devices"), admin.Post("/people/ana/export", `{}`)} {
		s.NotContains(shown.Expect(http.StatusOK, added.ID).Body, "/push/", device.Subscription.Keys.Auth)
	}

	admin.Call(http.MethodDelete, "/people/ben/devices/"+added.ID, "").Expect(http.StatusNotFound)
	s.NotContains(admin.Call(http.MethodDelete, "/people/ana/devices/"+added.ID, "").Expect(http.StatusOK).Body, added.ID)
	admin.Post("/people/ana/erase", `{}`).Expect(http.StatusOK)
	kept, err := db.All[string](s.DB, `SELECT contact_id FROM push_subscriptions`)
	s.Must(err)
	expect(t, "whose subscriptions are left", fmt.Sprint(kept), "[ben]")

	off := sitetest.Start(t, sitetest.Options{})
	off.As(auth.Admin).Post("/people/ana/devices", body).Expect(http.StatusConflict, "[push]")
}

func TestASharedComputerBelongsToTheLastPersonToEnrollIt(t *testing.T) {
	s, client := start(t, withPush)
	computer := s.Enroll("ana")
	s.PushService.SetFault(pushsim.Fault{Status: http.StatusServiceUnavailable})
	alert := client.Issue(lockDownScience)
	s.WaitIdle()
	s.PushService.SetFault(pushsim.Fault{})
	_, err := s.Subscriptions.Add(s.Context(), auth.Operator("admin"),
		subscriptions.Registration{ContactID: "ben", Subscription: computer.Subscription})
	s.Must(err)
	expect(t, "the language of the copy for a latecomer", s.ExpectPush(computer, 1).Language, "es")
	s.Advance(time.Minute)
	expect(t, "pushes", len(computer.Pushes()), 1)
	expect(t, "ana's push is canceled", pushCounts(s, client, alert).Cancelled, 1)
	expect(t, "ana's devices", len(devicesOf(s, "ana")), 0)
}

func TestASubscriptionThatIsGoneIsDroppedAndNoOtherSuffers(t *testing.T) {
	s, client := start(t, sitetest.Options{Push: true, People: manyPeople(30)})
	var live *pushsim.Device
	for i, person := range manyPeople(30) {
		if live = s.Enroll(person.ID); i < 29 {
			live.Unsubscribe()
		}
	}
	alert := client.Issue(`{"action": "lockdown", "zones": ["main"], "channels": ["push"]}`)
	expect(t, "counts", pushCounts(s, client, alert), api.Tally{Sent: 1, Failed: 29})
	s.WaitUntil("they are dropped", func() bool {
		left, err := db.One[int](s.DB, `SELECT COUNT(*) FROM push_subscriptions`)
		return err == nil && left == 1
	})
	client.Post(alert+"/release", `{}`).Expect(http.StatusOK)
	s.Advance(time.Minute)
	expect(t, "requests", s.PushService.Requests(), 31)
	expect(t, "alarms", len(alarmsOf(client)), 0)
}

func TestOnePushServiceInTroubleDelaysNoOther(t *testing.T) {
	for name, fault := range map[string]pushsim.Fault{
		"down":      {Status: http.StatusServiceUnavailable},
		"throttled": {Status: http.StatusTooManyRequests, Header: http.Header{"Retry-After": {"5"}}},
		"hanging":   {Hang: true},
	} {
		t.Run(name, func(t *testing.T) {
			people := manyPeople(40)
			s, client := start(t, sitetest.Options{Push: true, PushKeys: `concurrency = 2`, People: people})
			var troubled, working []*pushsim.Device
			for i, person := range people {
				if i%10 == 9 {
					working = append(working, s.EnrollAt(s.OtherPushService, person.ID))
				} else {
					troubled = append(troubled, s.Enroll(person.ID))
				}
			}
			s.PushService.SetFault(fault)
			alert := client.Issue(`{"action": "lockdown", "zones": ["main"], "channels": ["push"]}`)
			for _, device := range working {
				s.ExpectPush(device, 1, "Lockdown") // with the clock stopped
			}
			s.PushService.SetFault(pushsim.Fault{})
			for range 20 {
				s.Advance(time.Second)
			}
			expect(t, "counts", pushCounts(s, client, alert), api.Tally{Sent: 40})
			for _, device := range troubled {
				expect(t, "copies", len(device.Pushes()), 1)
			}
		})
	}
}

func TestAPushServiceThatStaysDownRaisesItsOwnAlarm(t *testing.T) {
	s, client := start(t, sitetest.Options{Push: true, Sections: "[alarms]\nnotify = [\"val\"]"})
	ana, val := s.Enroll("ana"), s.EnrollAt(s.OtherPushService, "val")
	s.PushService.SetFault(pushsim.Fault{Status: http.StatusServiceUnavailable})
	alert := client.Issue(`{"action": "hold", "zones": ["science"]}`)
	advanceUntil(s, "there is an alarm", func() bool { return len(activeAlarms(s)) > 0 })
	s.ExpectPush(val, 1, "ALARM", strings.TrimPrefix(s.PushService.URL(), "http://"), "HTTP 503")

	client.Post(alert+"/retract", `{}`).Expect(http.StatusOK)
	s.WaitIdle()
	s.PushService.SetFault(pushsim.Fault{})
	advanceUntil(s, "the alarm clears", func() bool { return len(activeAlarms(s)) == 0 })
	s.ExpectPush(ana, 1, "False alarm")
	expect(t, "pushes, since the Hold was canceled", len(ana.Pushes()), 1)
}

func TestCheckAndTestSendCoverPush(t *testing.T) {
	s, _ := start(t, withPush)
	options := daemon.Options{Config: s.Config, Log: slog.New(slog.DiscardHandler), Clock: s.Time}
	live, gone := s.Enroll("ana"), s.EnrollAt(s.OtherPushService, "ana")
	gone.Unsubscribe()
	s.PushService.SetFault(pushsim.Fault{Status: http.StatusServiceUnavailable})
	results := daemon.RunProbes(s.Context(), options)
	found := results[slices.IndexFunc(results, func(r checks.Result) bool { return r.Name == "push" })]
	expect(t, "findings", len(found.Findings), 2)
	s.Contains(strings.Join(found.Faults(), "\n"), "1 device", s.PushService.URL(), "503")
	expect(t, "faults", len(found.Faults()), 1)

	s.PushService.SetFault(pushsim.Fault{})
	attempts, err := daemon.SendTest(s.Context(), options, auth.Operator("admin"), checks.TestRequest{PersonID: "ana"})
	s.Must(err)
	s.Contains(fmt.Sprint(attempts), "HTTP 410", "ask whether it arrived")
	s.ExpectPush(live, 1, "only a test")
	expect(t, "devices left", len(devicesOf(s, "ana")), 1)
}

func TestSomebodyWhoLeavesTheRosterGetsTheReleaseAndNothingNewUntilTheyReturn(t *testing.T) {
	s, client := start(t, withPush)
	syncRoster := func(people []contacts.Person) {
		file, err := college.Roster(people)
		s.Must(err)
		job := directory.Import{DB: s.DB, Clock: s.Time, Sync: true, Force: true}
		content := io.NewSectionReader(bytes.NewReader(file), 0, int64(len(file)))
		_, err = job.RunBytes(s.Context(), auth.Operator("admin"), content, s.Config.ReadOptions())
		s.Must(err)
	}
	ana := s.Enroll("ana")
	hold := client.Issue(`{"action": "hold", "zones": ["science"]}`)
	s.ExpectPush(ana, 1, "Hold")
	syncRoster(slices.DeleteFunc(sitetest.DefaultRoster(), func(p contacts.Person) bool { return p.ID == "ana" }))
	client.Post(hold+"/release", `{}`).Expect(http.StatusOK)
	s.ExpectPush(ana, 2, "All Clear")
	expect(t, "pushes of a new alert", pushCounts(s, client, client.Issue(lockDownScience)), api.Tally{})
	syncRoster(sitetest.DefaultRoster())
	s.ExpectPush(ana, 3, "Lockdown")
}

func TestAnUpdateIsNeverOverruledByTheFirstDestination(t *testing.T) {
	s, client := start(t, withPush)
	ana, ben := s.Enroll("ana"), s.Enroll("ben")
	alert := client.Issue(`{"action": "evacuate", "zones": ["science"], "destination": "Lot 2"}`)
	s.WaitIdle()
	client.Post(alert+"/updates", `{"detail": "Go to the stadium."}`).Expect(http.StatusCreated, "no longer send people to")
	const update = "Evacuate update for Science Building. "
	beginsWith := func(device *pushsim.Device, want string) {
		t.Helper()
		body := lastPush(s, device).Body
		expect(t, body, strings.HasPrefix(body, want), true)
	}
	beginsWith(ana, update+"Go to the stadium.\n\nEarlier: To Lot 2.")
	lastPush(s, ben, "stadium.\n\nMensaje anterior: Destino: Lot 2.")

	client.Post(alert+"/updates", `{"detail": "Buses are coming."}`).Expect(http.StatusCreated)
	const all = update + "Buses are coming.\n\nEarlier: " + update + "Go to the stadium.\n\nEarlier: To Lot 2."
	beginsWith(ana, all)
	late := s.Enroll("ana")
	s.NotContains(s.ExpectPush(late, 1, "Evacuate!").Body, "Lot 2")
	s.ExpectPush(late, 2)
	beginsWith(late, all)

	client.Post(alert+"/resend", `{}`).Expect(http.StatusOK)
	s.NotContains(lastPush(s, ana, "Evacuate! Science Building.").Body, "Lot 2")
	secure := client.Issue(`{"action": "secure", "zones": ["main"]}`)
	s.NotContains(lastPush(s, ana, "Evacuate is still in force", "Secure!").Body, "Lot 2")
	client.Post(secure+"/release", `{}`).Expect(http.StatusOK)
	s.NotContains(lastPush(s, ana, "Evacuate is still in force", "released").Body, "Lot 2")
}

func TestEarlierUpdatesInAPushNameOnlyTheReadersSite(t *testing.T) {
	const schools = `{id = "elm", name = "Elm School"}, {id = "yew", name = "Yew School"},`
	s, client := start(t, sitetest.Options{Push: true, Zones: schools})
	ana := s.Enroll("ana")
	alert := client.Issue(`{"action": "evacuate", "zones": ["elm", "yew", "valley", "main"]}`)
	client.Post(alert+"/updates", `{"detail": "Go to the stadium."}`).Expect(http.StatusCreated)
	client.Post(alert+"/updates", `{"detail": "Buses are coming."}`).Expect(http.StatusCreated)
	lastPush(s, ana, "Earlier: Evacuate update for Main Campus and 3 more. Go to the stadium.")
}
