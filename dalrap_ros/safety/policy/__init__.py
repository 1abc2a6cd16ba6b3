"""Who gets the room, and when. The rules around these choices hold whatever they are."""
