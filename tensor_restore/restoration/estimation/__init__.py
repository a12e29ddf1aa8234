"""What happened to this picture? Its spectrum, its noise, and the weight that they call for."""
