package checks

import (
	"context"
	"sync"

	"github.com/tocsin/tocsin/internal/delivery/subscriptions"
)

// Push returns a probe of each push service that an enrolled device uses.
func Push(sender *subscriptions.Sender) Probe {
	return Probe{Name: "push", Run: func(ctx context.Context) []Finding {
		used, err := sender.InUse()
		if err != nil {
			return Fault.Findingf("%s", ErrorSentence(err))
		}
		if len(used) == 0 {
			return Note.Findingf("No device is enrolled yet, so no push service was contacted.")
		}
		findings := make([]Finding, len(used))
		var checking sync.WaitGroup
		for i, service := range used {
			checking.Go(func() {
				devices := formatCount(service.Devices, "device")
				findings[i] = Finding{OK, service.Name + ", which serves " + devices + ", answers."}
				if err := sender.CheckService(ctx, service); err != nil {
					findings[i] = Finding{Fault, "Pushes to " + devices + " would fail. " + ErrorSentence(err)}
				}
			})
		}
		checking.Wait()
		return findings
	}}
}
