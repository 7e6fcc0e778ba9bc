package console

import (
	"fmt"

	"github.com/tocsin/tocsin/internal/alerting/intake"
)

type offersView struct {
	Offers   []intake.Offer
	Arrivals []intake.Arrival
}

// Preview returns an offer's preview in the form that the shared templates take.
func (offersView) Preview(offer intake.Offer) messagePreview {
	return messagePreview{Preview: offer.Preview, IDPrefix: fmt.Sprintf("offer-%d-", offer.ID)}
}

// Offers adds the page for what panic buttons, dispatch systems and weather feeds have sent.
func Offers(service *intake.Service) Feature {
	show := func(r *pageRequest) (err error) {
		var view offersView
		if view.Offers, err = service.Offers(r.Actor); err != nil {
			return err
		}
		if view.Arrivals, err = service.Arrivals(r.Actor, 30); err != nil {
			return err
		}
		return render(r, "offers", view)
	}
	accept := withID("offer", func(r *pageRequest, id intake.OfferID) (nextPage, error) {
		replace, shown, err := r.postedEffects()
		if err != nil {
			return stay, err
		}
		return redirectToBoard(service.AcceptWith(r.Context(), r.Actor, id, replace, shown))
	})
	dismiss := withID("offer", func(r *pageRequest, id intake.OfferID) (nextPage, error) {
		return r.reload("Dismissed. Nothing was sent."), service.Dismiss(r.Context(), r.Actor, id)
	})
	waiting := func(r *pageRequest) (banners []banner, err error) {
		offers, err := service.Offers(r.Actor)
		for _, offer := range offers {
			banners = append(banners, banner{"alarm", "Offered", offer.Title + ", from " + offer.Source, "/offers"})
		}
		return banners, err
	}
	return func(c *Console) {
		c.banners = append(c.banners, waiting)
		actions := []formAction{{"accept", atSite.AnswerOffer, accept}, {"dismiss", atSite.AnswerOffer, dismiss}}
		c.addPage(page{"/offers", atSite.Read, show, actions})
	}
}
