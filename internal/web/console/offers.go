package console

import (
	"github.com/tocsin/tocsin/internal/alerting/intake"
)

type offersView struct {
	Offers   []intake.Offer
	Arrivals []intake.Arrival
}

// Offers adds the page for what panic buttons, dispatch systems and weather feeds have sent.
func Offers(machines *intake.Service) Pages {
	draw := func(v *visit) (err error) {
		var view offersView
		if view.Offers, err = machines.Offers(v.Actor); err != nil {
			return err
		}
		if view.Arrivals, err = machines.Arrivals(v.Actor, 30); err != nil {
			return err
		}
		return show(v, "offers", view)
	}
	accept := onNumbered("offer", func(v *visit, id intake.OfferID) (next, error) {
		return toBoard(machines.Accept(v.Context(), v.Actor, id))
	})
	dismiss := onNumbered("offer", func(v *visit, id intake.OfferID) (next, error) {
		return v.here("Dismissed. Nothing was sent."), machines.Dismiss(v.Context(), v.Actor, id)
	})
	waiting := func(v *visit) (banners []banner, err error) {
		offers, err := machines.Offers(v.Actor)
		for _, offer := range offers {
			banners = append(banners, banner{"alarm", "Offered", offer.Title + ", from " + offer.Source, "/offers"})
		}
		return banners, err
	}
	return func(c *Console) {
		c.banners = append(c.banners, waiting)
		answers := []action{{"accept", atSite.AnswerOffer, accept}, {"dismiss", atSite.AnswerOffer, dismiss}}
		c.add(page{"/offers", atSite.Read, draw, answers})
	}
}
