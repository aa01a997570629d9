"""What each event does to the shop, once `admission` has let it in."""
