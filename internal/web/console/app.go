package console

import (
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/people/enrollment"
	"github.com/tocsin/tocsin/internal/people/panicbutton"
)

// maxPressBanners keeps many presses at once from pushing the page itself off the screen.
const maxPressBanners = 3

type appPages struct {
	devices *enrollment.Service
	button  *panicbutton.Service
}

// App adds the pages for enrollment in the app, and for the panic button.
func App(devices *enrollment.Service, button *panicbutton.Service) Feature {
	p := appPages{devices, button}
	return func(c *Console) {
		c.banners = append(c.banners, p.pressBanners)
		c.addPage(page{"/people/app", atSite.LookUpPeople, p.showEnrollment, nil})
		c.addPage(page{"/people/person/{contact}/app", atSite.LookUpPeople, p.showDevices, []formAction{
			{"approve", atSite.Administer, withID("device", p.approve)},
			{"revoke", auth.RevokeDevice.AtOwnSite(), withID("device", p.revoke)},
		}})
		c.addPage(page{"/panic", atSite.SeeSensitive, p.showPresses, []formAction{
			{"acknowledge", atSite.HandleReply, withID("press", p.acknowledge)},
		}})
	}
}

func (p appPages) showEnrollment(r *pageRequest) error {
	report, err := p.devices.Report(r.Actor)
	if err != nil {
		return err
	}
	return render(r, "app-enrollment", report)
}

type appDevicesView struct {
	enrollment.AppDeviceList
	MayApprove bool
}

func (p appPages) showDevices(r *pageRequest) error {
	list, err := p.devices.Devices(r.Actor, r.PathValue("contact"))
	if err != nil {
		return err
	}
	return render(r, "app-devices", appDevicesView{list, list.InPanicGroup && r.May(atSite.Administer)})
}

func (p appPages) approve(r *pageRequest, id enrollment.DeviceID) (nextPage, error) {
	return r.reload("That device now has the panic button."), p.devices.Approve(r.Context(), r.Actor, r.PathValue("contact"), id)
}

func (p appPages) revoke(r *pageRequest, id enrollment.DeviceID) (nextPage, error) {
	return r.reload("That device can no longer get alerts, answer them or use the panic button."),
		p.devices.Revoke(r.Context(), r.Actor, r.PathValue("contact"), id)
}

func (p appPages) showPresses(r *pageRequest) error {
	presses, err := p.button.List(r.Actor, pageSize)
	if err != nil {
		return err
	}
	return render(r, "panic", presses)
}

func (p appPages) acknowledge(r *pageRequest, id panicbutton.PressID) (nextPage, error) {
	return r.reload("Acknowledged. Their app will show that a dispatcher has seen it."),
		p.button.Acknowledge(r.Context(), r.Actor, id)
}

func (p appPages) pressBanners(r *pageRequest) (banners []banner, err error) {
	if !r.May(atSite.SeeSensitive) {
		return nil, nil
	}
	waiting, err := p.button.Waiting(r.Actor)
	for i, press := range waiting {
		if i == maxPressBanners {
			more := plural(len(waiting)-i, "more press is", "more presses are") + " waiting"
			return append(banners, banner{"alarm", "Panic button", more, "/panic"}), err
		}
		banners = append(banners, banner{"alarm", "Panic button", press.Name + ": " + press.Summary, "/panic"})
	}
	return banners, err
}
