"""What a step works on: frames, which present rows or groups to a method, and the commit that writes its values."""
