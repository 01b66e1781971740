"""Provisioners choose connections and pack them. They know no physics."""
